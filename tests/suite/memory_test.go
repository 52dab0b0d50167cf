package suite

import (
	"errors"
	"math/rand/v2"
	"os"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/core"
	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

func reserved(a *bytebuf.PooledAllocator) int64 {
	s := a.Stats()
	return s.Heap.ReservedBytes + s.Direct.ReservedBytes
}

func mixedTraffic(a allocators) {
	var all []buf
	for _, k := range pooledKinds {
		for _, size := range []int{0, 100, 1024, 8000, 40_000, 1 << 20} {
			all = append(all, must(k.alloc(a, size)))
		}
	}
	releaseAll(all)
}

func TestTrim(t *testing.T) {
	a := newAllocators(t, bytebuf.Config{IdleTimeout: -1})
	mixedTraffic(a)
	assert.Positive(t, reserved(a.pooled))
	a.pooled.Trim()
	assert.Zero(t, reserved(a.pooled))
}

func TestIdleMemoryGoesBack(t *testing.T) {
	a := newAllocators(t, bytebuf.Config{IdleTimeout: 10 * time.Millisecond})
	mixedTraffic(a)
	eventually(t, "everything goes back", func() bool { return reserved(a.pooled) == 0 })

	// This release finds the scavenger asleep.
	b := must(a.pooled.DirectBuffer(100))
	eventually(t, "the cache is evicted", func() bool { return a.pooled.Stats().Direct.Arenas[0].Caches == 0 })
	time.Sleep(30 * time.Millisecond)
	b.Release()
	eventually(t, "a late release goes back", func() bool { return reserved(a.pooled) == 0 })
}

func TestStatsAreExactWhileTheScavengerWorks(t *testing.T) {
	a := newPooled(t, bytebuf.Config{IdleTimeout: time.Millisecond})
	for range 20 {
		releaseAll(takeDirect(a, 2000, 16))
		for deadline := time.Now().Add(time.Minute); reserved(a) > 0 && time.Now().Before(deadline); runtime.Gosched() {
			require.Zero(t, live(a.Stats()))
		}
	}
}

func TestRetention(t *testing.T) {
	needSmallChunks(t)
	a := newPooled(t, bytebuf.Config{IdleTimeout: 10 * time.Millisecond})
	releaseAll(append(takeDirect(a, 10, bytebuf.ChunkSize+1), takeDirect(a, 5, bytebuf.ChunkSize)...))
	eventually(t, "memory falls back under small traffic", func() bool {
		must(a.DirectBuffer(1024)).Release()
		return reserved(a) <= chunks(1)
	})
}

func TestChunksAreNotChurned(t *testing.T) {
	needSmallChunks(t)
	if raceBuild {
		t.Skip("the race detector is shown new memory each time")
	}
	for _, c := range []struct{ count, size int }{{1, min(1<<20, bytebuf.ChunkSize)}, {1, bytebuf.ChunkSize}, {3, bytebuf.ChunkSize}} {
		a := newPooled(t, bytebuf.Config{IdleTimeout: time.Hour, HeapArenas: 1, DisableCache: true})
		seen := make(map[*byte]bool) // keeps them alive, so new memory would have a new address
		for range 100 {
			var all []buf
			for range c.count {
				b := must(a.HeapBuffer(c.size))
				seen[&must(b.Reserve(1))[0]], all = true, append(all, b)
			}
			releaseAll(all)
		}
		assert.Len(t, seen, c.count)
		assert.Equal(t, chunks(c.count), reserved(a))
	}
}

func TestFreedHeapMemoryIsCollected(t *testing.T) {
	needSmallChunks(t)
	a := newPooled(t, bytebuf.Config{IdleTimeout: -1})
	huge, small := must(a.HeapBuffer(bytebuf.ChunkSize+1)), must(a.HeapBuffer(64))
	block, chunk := weak.Make(&must(huge.Reserve(1))[0]), weak.Make(&must(small.Reserve(1))[0])
	huge.RetainedDuplicate().Release()
	huge.Release()
	small.Release()
	a.Trim()
	eventually(t, "the huge block and the chunk", func() bool { return block.Value() == nil && chunk.Value() == nil })
	assert.Zero(t, huge.RefCnt()+small.RefCnt(), "stale handles keep nothing alive")
}

func TestDroppedAllocatorIsCollected(t *testing.T) {
	needSmallChunks(t)
	for _, timeout := range []time.Duration{-1, time.Hour} {
		a := must(bytebuf.NewPooledAllocator(bytebuf.Config{IdleTimeout: timeout}))
		b, survivor := must(a.HeapBuffer(64)), must(a.DirectBuffer(64))
		chunk, self := weak.Make(&must(b.Reserve(1))[0]), weak.Make(a)
		b.Release()
		eventually(t, "it and its chunk", func() bool { return self.Value() == nil && chunk.Value() == nil })
		require.NoError(t, survivor.WriteZero(1000), "a buffer outlives its allocator")
		survivor.Release()
	}
}

func TestStaleSliceOfAReturnedChunkDoesNotFault(t *testing.T) {
	needStaleAccess(t)
	if core.HasDirectMemory && (runtime.GOOS == "windows" || strconv.IntSize == 32) {
		t.Skip("a returned chunk is unmapped here, since its addresses would count toward a limit")
	}
	a := newPooled(t, bytebuf.Config{})
	b := must(a.DirectBuffer(64))
	stale := must(b.Reserve(64))
	b.Release()
	a.Trim()
	assert.Len(t, string(stale), 64) //bytebuf:ignore on purpose
}

func TestCap(t *testing.T) {
	needSmallChunks(t)
	for _, k := range eight {
		a := newAllocators(t, bytebuf.Config{MaxHeapBytes: chunks(2), MaxDirectBytes: chunks(2)})
		small, whole := must(k.alloc(a, 16)), must(k.alloc(a, bytebuf.ChunkSize))
		require.NoError(t, small.WriteByte(7))
		before := stateOf(small)

		err := second(k.alloc(a, bytebuf.ChunkSize))
		require.ErrorIs(t, err, bytebuf.ErrOutOfMemory)
		require.ErrorContains(t, err, "cap")
		require.ErrorIs(t, small.EnsureWritable(bytebuf.ChunkSize), bytebuf.ErrOutOfMemory)
		assert.Equal(t, before, stateOf(small))

		// A cached slot now pins one chunk, and the other is spare.
		small.Release()
		whole.Release()
		must(k.alloc(a, 2*bytebuf.ChunkSize)).Release()
		require.ErrorIs(t, second(k.alloc(a, 2*bytebuf.ChunkSize+1)), bytebuf.ErrOutOfMemory)
	}
}

func TestCapUsesOtherArenasAndTheCallersCache(t *testing.T) {
	a := newPooled(t, bytebuf.Config{DirectArenas: 2, MaxDirectBytes: chunks(1)})
	first, other := a.NewCache(), a.NewCache()
	defer other.Close()
	b, borrowed := must(first.DirectBuffer(64)), must(other.DirectBuffer(64))
	first.Close()
	b.ReleaseTo(other)
	borrowed.ReleaseTo(other)
	assert.True(t, must(other.DirectBuffer(bytebuf.ChunkSize)).Release())
}

func TestCapHoldsUnderConcurrency(t *testing.T) {
	needSmallChunks(t)
	a := newPooled(t, bytebuf.Config{DirectArenas: 4, MaxDirectBytes: chunks(3)})
	var wg sync.WaitGroup
	for seed := range uint64(8) {
		wg.Go(func() {
			r := rand.New(rand.NewPCG(seed, 0))
			for range 40 {
				b, err := a.DirectBuffer(r.IntN(bytebuf.ChunkSize * 5 / 4 >> r.IntN(4)))
				assert.LessOrEqual(t, reserved(a), chunks(3))
				if !errors.Is(err, bytebuf.ErrOutOfMemory) && assert.NoError(t, err) {
					runtime.Gosched()
					b.Release()
				}
			}
		})
	}
	wg.Wait()
}

func TestDefaultArenasSuitTheCap(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	most := 2 * runtime.GOMAXPROCS(0) // WebAssembly has one processor, whatever is asked for
	for limit, want := range map[int64]int{0: most, chunks(1): 1, chunks(17): 2, chunks(1000): most} {
		assert.Len(t, newPooled(t, bytebuf.Config{MaxDirectBytes: limit}).DirectArenas(), want)
	}
}

func TestLightUseOpensFewArenas(t *testing.T) {
	needChunk(t, 1<<20)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(64))
	a := newPooled(t, bytebuf.Config{})
	var wg sync.WaitGroup
	for range 64 {
		wg.Go(func() {
			for range 20 {
				b := must(a.DirectBuffer(1024))
				time.Sleep(time.Millisecond)
				b.Release()
			}
		})
	}
	wg.Wait()
	assert.LessOrEqual(t, reserved(a), chunks(4))

	runtime.GOMAXPROCS(1)
	a.Trim()
	assert.Zero(t, reserved(a), "the slots of Ps that are gone come back")
}

func TestDefaultReadsTheEnvironment(t *testing.T) {
	const settings = " directarenas = 3 ,MaxHeapBytes= 1G ,idletimeout=soon"
	if os.Getenv("BYTEBUF") == settings {
		assert.Same(t, bytebuf.Default(), bytebuf.Default()) //nolint:testifylint // two calls, one result
		assert.Same(t, bytebuf.Default(), bytebuf.DefaultAllocator())
		assert.Len(t, bytebuf.Default().DirectArenas(), 3)
		require.ErrorIs(t, second(bytebuf.Default().HeapBuffer(1<<30+1)), bytebuf.ErrOutOfMemory)
		return
	}
	out := inChild(t, "BYTEBUF="+settings)
	assert.Equal(t, 1, strings.Count(out, "WARN"))
	assert.Contains(t, out, "idletimeout=soon")
}

func TestDefaultAllocatorMayBeUnpooled(t *testing.T) {
	const settings = "maxheapbytes=1k,type=unpooled"
	if os.Getenv("BYTEBUF") != settings {
		assert.NotContains(t, inChild(t, "BYTEBUF="+settings), "WARN")
		return
	}
	a := bytebuf.DefaultAllocator()
	b := must(a.Buffer(1024))
	assert.IsType(t, bytebuf.UnpooledHeapByteBuf{}, b)
	require.ErrorIs(t, second(a.Buffer(1)), bytebuf.ErrOutOfMemory)
	b.Release()
}

func TestAddressesGoBackWhereTheyAreScarce(t *testing.T) {
	if strconv.IntSize > 32 || !core.HasDirectMemory {
		t.Skip("needs direct memory in a 32-bit process")
	}
	// Two allocators share no addresses, and four such bursts are more than there are.
	for range 4 {
		a := newPooled(t, bytebuf.Config{})
		var all []direct
		for range 1200 {
			all = append(all, must(a.DirectBuffer(1<<20)))
		}
		releaseAll(all)
		a.Trim()
		assert.Zero(t, a.Stats().Direct.ReservedBytes)
	}
}
