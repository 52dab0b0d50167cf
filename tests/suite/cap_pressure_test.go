package suite

import (
	"bytes"
	"math/rand/v2"
	"runtime"
	"runtime/metrics"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

func fourChunks(t *testing.T) *bytebuf.PooledAllocator {
	needSmallChunks(t)
	needChunk(t, 16<<20)
	return newPooled(t, bytebuf.Config{MaxDirectBytes: chunks(4), IdleTimeout: -1})
}

// smallTraffic has goroutines each keep 16 buffers of 1 to 32 KiB, and replace them until stopped.
func smallTraffic(t *testing.T, a *bytebuf.PooledAllocator, goroutines uint64) (stop func()) {
	var stopped atomic.Bool
	var wg sync.WaitGroup
	for seed := range goroutines {
		wg.Go(func() {
			r := rand.New(rand.NewPCG(seed, 0))
			var held []bytebuf.PooledDirectByteBuf
			for ; !stopped.Load(); runtime.Gosched() {
				if b, err := a.DirectBuffer(1024 + r.IntN(31<<10)); assert.NoError(t, err) {
					held = append(held, b)
				}
				if len(held) > 16 {
					held[0].Release()
					held = held[1:]
				}
			}
			releaseAll(held)
		})
	}
	return func() { stopped.Store(true); wg.Wait() }
}

func TestCachesLeaveRoomUnderTheCap(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(8))
	a := fourChunks(t)
	defer smallTraffic(t, a, 8)()
	for range 30 {
		b, err := a.DirectBuffer(20 << 20)
		require.NoError(t, err)
		b.Release()
		time.Sleep(time.Millisecond)
	}
}

func stopsOfTheWorld() (n uint64) {
	s := []metrics.Sample{{Name: "/sched/pauses/total/other:seconds"}}
	metrics.Read(s)
	for _, count := range s[0].Value.Float64Histogram().Counts {
		n += count
	}
	return n
}

func TestRefusalsDoNotStopTheWorld(t *testing.T) {
	a := fourChunks(t)
	defer must(a.DirectBuffer(3 * chunk)).Release()
	defer smallTraffic(t, a, 2)()
	before := stopsOfTheWorld()
	for range 200 {
		require.ErrorIs(t, second(a.DirectBuffer(2*chunk)), bytebuf.ErrOutOfMemory)
		time.Sleep(time.Millisecond)
	}
	assert.LessOrEqual(t, stopsOfTheWorld()-before, uint64(10)) // other tests' allocators may go idle
}

func TestLongCopiesMayOverlap(t *testing.T) {
	const size = 1<<20 + 77
	want := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(want)
	b := must(shared.pooled.HeapBuffer(0))
	defer b.Release()
	must(b.Write(want))
	for _, move := range [][2]int{{0, 5}, {5, 0}, {300_000, 1}, {1, 300_000}, {0, 0}} {
		n := size - max(move[0], move[1])
		copy(want[move[0]:], want[move[1]:][:n])
		b.SetFrom(move[0], b, move[1], n)
		require.True(t, bytes.Equal(want, b.Bytes()), move)
	}
	b.SetZero(1, size-2)
	clear(want[1 : size-1])
	assert.True(t, bytes.Equal(want, b.Bytes()))
}
