package suite

import (
	"os"
	"runtime"
	"runtime/debug"
	"sync"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// staysWithinTheCap shifts the size of what fills the cap, with some survivors and with none.
func staysWithinTheCap(t *testing.T) {
	a := fourChunks(t)
	before := status("VmRSS")
	for _, every := range []int{16, 0} {
		all := fillUp(a, chunk/256)
		for _, b := range all {
			require.NoError(t, b.WriteZero(b.Capacity()))
		}
		var kept []direct
		if every > 0 {
			kept = thin(all, every)
		} else {
			releaseAll(all)
			a.Trim()
		}
		for _, size := range []int{chunk / 4, 2 * chunk} {
			large := fillUp(a, size)
			assert.True(t, len(large) > 0 || every > 0)
			for _, b := range large {
				require.NoError(t, b.WriteZero(size))
			}
			const goHeap = chunk / 2
			assert.Less(t, int64(status("VmRSS")-before), a.Stats().Direct.ReservedBytes+goHeap)
			releaseAll(large)
		}
		releaseAll(kept)
	}
	assert.Less(t, int64(status("VmHWM")-before), chunks(4)+chunk/2)
}

func TestResidentMemoryStaysWithinTheCap(t *testing.T) { alone(t, func() { staysWithinTheCap(t) }) }

// growTheRuntime gives the Go runtime spare threads and spare heap. In a locked process each is resident whole as soon
// as it is made, and one thread's stack of 8 MiB would be taken for memory of the pool's.
func growTheRuntime() {
	const threads = 12
	runtime.GOMAXPROCS(2)
	var started, ended sync.WaitGroup
	started.Add(threads)
	for range threads {
		ended.Go(func() {
			runtime.LockOSThread()
			defer runtime.UnlockOSThread() // so that the thread stays
			started.Done()
			started.Wait()
		})
	}
	ended.Wait()
	runtime.KeepAlive(make([]byte, 16<<20))
	runtime.GC()
}

func TestLockedMemoryStaysWithinTheCap(t *testing.T) {
	alone(t, func() {
		var limit syscall.Rlimit
		const memlock = 8
		require.NoError(t, syscall.Getrlimit(memlock, &limit))
		if os.Getuid() != 0 && limit.Cur < 1<<30 || syscall.Mlockall(syscall.MCL_CURRENT|syscall.MCL_FUTURE) != nil {
			t.Skip("this process may not lock so much memory")
		}
		growTheRuntime()
		staysWithinTheCap(t)
	})
}

func TestFaultInTheCallersMemoryCanBeRecovered(t *testing.T) {
	f := must(os.Create(tempPath(t)))
	defer func() { assert.NoError(t, f.Close()) }()
	require.NoError(t, f.Truncate(1<<16))
	gone := must(syscall.Mmap(int(f.Fd()), 0, 1<<16, syscall.PROT_READ, syscall.MAP_SHARED))
	require.NoError(t, f.Truncate(0))
	defer func() { assert.NoError(t, syscall.Munmap(gone)) }()
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))

	a := newPooled(t, bytebuf.Config{})
	for i := range 2000 { // so that the caches are in full use
		for _, b := range []buf{must(a.HeapBuffer(16)), a.CompositeBuffer()} {
			size := 500 << (i % 3 * 3)
			if must(b.WriteString("kept")); i%10 > 0 {
				must(b.Write(filler[:size]))
			} else {
				assert.Panics(t, func() { _, _ = b.Write(gone[:size]) })
				assert.Equal(t, "kept", string(b.Bytes()))
			}
			b.Release()
		}
	}
	assert.Zero(t, live(a.Stats()))
}
