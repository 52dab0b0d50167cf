// Package suite tests a generated package from outside. It imports nothing else from this
// module, so that tests/toolchain can run it on packages of other geometries.
package suite

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/core"
	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

var (
	unchecked = flag.Bool("unchecked", false, "the package was generated with -bounds-checks=false")
	fitted    = flag.Bool("fitted", false, "the package was generated with -sizes")
)

func TestMain(m *testing.M) {
	// A fixed seed makes a failure repeat. The command line, parsed later, overrides it.
	if err := flag.Set("rapid.seed", "1"); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(2)
	}
	os.Exit(m.Run())
}

// allocators is one of each, with the same Config.
type allocators struct {
	pooled   *bytebuf.PooledAllocator
	unpooled *bytebuf.UnpooledAllocator
}

// newAllocators fails the test if it ends with a buffer live.
func newAllocators(t testing.TB, c bytebuf.Config) allocators {
	t.Helper()
	u, err := bytebuf.NewUnpooledAllocator(c)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, u.Close()) })
	return allocators{newPooled(t, c), u}
}

func newPooled(t testing.TB, c bytebuf.Config) *bytebuf.PooledAllocator {
	t.Helper()
	a, err := bytebuf.NewPooledAllocator(c)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, a.Close()) })
	return a
}

func (a allocators) live() int64 { return live(a.pooled.Stats()) + live(a.unpooled.Stats()) }

func live(s bytebuf.Stats) int64 { return s.Heap.LiveBuffers + s.Direct.LiveBuffers }

// A kind is a way to make a ByteBuf.
type kind struct {
	name                              string
	pooled, unsafe, direct, composite bool
	alloc                             func(a allocators, capacity int) (bytebuf.ByteBuf, error)
}

func boxed[B bytebuf.ByteBuf](b B, err error) (bytebuf.ByteBuf, error) { return b, err }

func pooledKind[B bytebuf.ByteBuf](k kind, f func(*bytebuf.PooledAllocator, int) (B, error)) kind {
	k.pooled, k.alloc = true, func(a allocators, n int) (bytebuf.ByteBuf, error) { return boxed(f(a.pooled, n)) }
	return k
}

func unpooledKind[B bytebuf.ByteBuf](k kind, f func(*bytebuf.UnpooledAllocator, int) (B, error)) kind {
	k.alloc = func(a allocators, n int) (bytebuf.ByteBuf, error) { return boxed(f(a.unpooled, n)) }
	return k
}

var eight = []kind{
	pooledKind(kind{name: "PooledHeap"}, (*bytebuf.PooledAllocator).HeapBuffer),
	pooledKind(kind{name: "PooledUnsafeHeap", unsafe: true}, (*bytebuf.PooledAllocator).UnsafeHeapBuffer),
	pooledKind(kind{name: "PooledDirect", direct: true}, (*bytebuf.PooledAllocator).DirectBuffer),
	pooledKind(kind{name: "PooledUnsafeDirect", unsafe: true, direct: true}, (*bytebuf.PooledAllocator).UnsafeDirectBuffer),
	unpooledKind(kind{name: "UnpooledHeap"}, (*bytebuf.UnpooledAllocator).HeapBuffer),
	unpooledKind(kind{name: "UnpooledUnsafeHeap", unsafe: true}, (*bytebuf.UnpooledAllocator).UnsafeHeapBuffer),
	unpooledKind(kind{name: "UnpooledDirect", direct: true}, (*bytebuf.UnpooledAllocator).DirectBuffer),
	unpooledKind(kind{name: "UnpooledUnsafeDirect", unsafe: true, direct: true}, (*bytebuf.UnpooledAllocator).UnsafeDirectBuffer),
}

var pooledKinds = eight[:4]

// composite has parts of 1, 2, 3, 5… bytes, so that most numbers straddle two.
var composite = kind{name: "Composite", composite: true, alloc: func(a allocators, n int) (bytebuf.ByteBuf, error) {
	c := a.pooled.CompositeBuffer()
	for size := min(n, 1); c.Capacity() != n; size += (size + 1) / 2 {
		if err := c.SetCapacity(min(n, c.Capacity()+size)); err != nil {
			c.Release()
			return nil, err
		}
	}
	return c, nil
}}

var allKinds = append(eight[:8:8], composite)

// A fixture is one kind of buffer in one test.
type fixture struct {
	*testing.T
	kind
	allocators
}

// shared serves the tests of buffers, which so meet memory and headers that others have used.
var shared = allocators{
	must(bytebuf.NewPooledAllocator(bytebuf.Config{IdleTimeout: -1})),
	must(bytebuf.NewUnpooledAllocator(bytebuf.Config{})),
}

// forEach runs a test on each kind, and checks that it releases what it allocates.
func forEach(t *testing.T, kinds []kind, test func(f fixture)) {
	t.Helper()
	a := shared
	for _, k := range kinds {
		t.Run(k.name, func(t *testing.T) {
			t.Cleanup(func() { assert.Zero(t, a.live(), "live buffers") })
			test(fixture{t, k, a})
		})
	}
}

// take returns a buffer that the test releases itself.
func (f fixture) take(capacity int, content string) bytebuf.ByteBuf {
	f.Helper()
	b, err := f.alloc(f.allocators, capacity)
	require.NoError(f, err)
	_, err = b.WriteString(content)
	require.NoError(f, err)
	return b
}

// buffer returns a buffer that is released when the test ends.
func (f fixture) buffer(capacity int, content string) bytebuf.ByteBuf {
	f.Helper()
	b := f.take(capacity, content)
	f.Cleanup(func() { assert.True(f, b.Release()) })
	return b
}

// must unwraps a result that no test expects to fail.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// caught returns the error that f panics with, or nil.
func caught(f func()) (err error) {
	defer func() {
		if r := recover(); r != nil {
			err = r.(error)
		}
	}()
	f()
	return nil
}

// state is what a refused call must leave alone.
type state struct {
	r, w, capacity, max int
	content             string
}

func stateOf(b bytebuf.ByteBuf) state {
	content := make([]byte, b.WriterIndex())
	b.GetBytes(0, content)
	return state{b.ReaderIndex(), b.WriterIndex(), b.Capacity(), b.MaxCapacity(), string(content)}
}

func indexes(b bytebuf.ByteBuf) [2]int { return [2]int{b.ReaderIndex(), b.WriterIndex()} }

// eventually waits for a condition, with the collector running. The limit is generous
// because it is only there to end a test that has failed.
func eventually(t *testing.T, what string, condition func() bool) {
	t.Helper()
	require.Eventually(t, func() bool { runtime.GC(); return condition() }, time.Minute, 2*time.Millisecond, what)
}

// needChunk skips a test that is about slots larger than this package's chunks.
func needChunk(t *testing.T, size int) {
	t.Helper()
	if bytebuf.ChunkSize < size {
		t.Skipf("needs chunks of %d bytes", size)
	}
}

// needReuse skips a test that needs a slot to be free for the next request as soon as it is released.
func needReuse(t *testing.T) {
	t.Helper()
	if debugBuild {
		t.Skip("released memory waits in quarantine")
	}
}

// needStaleAccess skips a test that touches memory after its release.
func needStaleAccess(t *testing.T) {
	t.Helper()
	if info, ok := debug.ReadBuildInfo(); ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-asan", Value: "true"}) {
		t.Skip("the sanitizer would stop the program")
	}
}

// needOrdinaryBuild skips a test that counts Go allocations or measures the process.
func needOrdinaryBuild(t *testing.T) {
	t.Helper()
	if raceBuild || debugBuild {
		t.Skip("the checks have memory of their own")
	}
}

// needSmallChunks skips a test that fills several chunks.
func needSmallChunks(t *testing.T) {
	t.Helper()
	if bytebuf.ChunkSize > 16<<20 {
		t.Skip("would touch gigabytes")
	}
}

// needPurging skips a test that needs the free pages of a direct chunk to stop counting against the cap.
func needPurging(t *testing.T) {
	t.Helper()
	if !canPurge {
		t.Skip("direct memory is Go memory here, so a chunk counts whole")
	}
}

const canPurge = core.HasDirectMemory || runtime.GOOS == "linux"

// tempPath returns a short path for one file or socket, which is removed when the test ends. The path from t.TempDir
// can be too long for a socket, and its cleanup fails under Wine.
func tempPath(t testing.TB) string {
	dir := must(os.MkdirTemp("", "s")) //nolint:usetesting // see above
	path := filepath.Join(dir, "s")
	t.Cleanup(func() {
		_ = os.Remove(path) // a socket may have removed itself
		assert.NoError(t, os.Remove(dir))
	})
	return path
}

// chunks returns the size of n chunks.
func chunks(n int) int64 { return int64(n) * bytebuf.ChunkSize }

// inChild runs the test again in a process of its own, with a variable set, and returns its output.
func inChild(t *testing.T, variable string) string {
	t.Helper()
	if testing.Short() {
		t.Skip("starts a process")
	}
	cmd := exec.CommandContext(t.Context(), must(os.Executable()), "-test.run=^"+t.Name()+"$")
	cmd.Env = append(os.Environ(), variable)
	out, err := cmd.CombinedOutput()
	require.NoError(t, err, "%s", out)
	return string(out)
}

// alone runs a test in a process of its own, since it looks at or limits the whole process.
func alone(t *testing.T, test func()) {
	const variable = "SUITE_ALONE"
	needSmallChunks(t)
	needChunk(t, 1<<20)
	needOrdinaryBuild(t)
	if os.Getenv(variable) == "" {
		inChild(t, variable+"=1")
	} else {
		test()
	}
}
