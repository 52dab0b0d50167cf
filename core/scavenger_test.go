package core

import (
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/core/internal/build"
	"github.com/bufsmith/bufsmith/core/internal/cache"
	"github.com/bufsmith/bufsmith/core/internal/osmem"
)

func TestIdleMemoryFallsThroughEveryLayerAtOnce(t *testing.T) {
	oneP(t)
	eachLayout(t, func(t *testing.T, layout string) {
		r := newRig(t, layout, 6, Config{}).withoutQuarantine()
		release(r.get(t, 100), r.get(t, 20_000), r.get(t, 100_000), r.get(t, 4096<<6), r.get(t, 4096<<7))
		before := r.reserved()
		r.tick(idleAge)
		assert.Equal(t, before, r.reserved(), "before the timeout")
		assert.Zero(t, r.Accounts().Purged)
		r.tick(1)
		assert.Zero(t, r.reserved(), "just after it")

		r.tick(3 * expired)
		assert.False(t, r.p.caches.Awake(), "no tick is coming")
		assert.NoError(t, r.p.caches.Validate(func(stock uint8, _ cache.Entry) { assert.Fail(t, "an entry is left", stock) }))
		assert.Equal(t, !osmem.AddressesLimited(), r.Accounts().Out > 0, "the addresses are kept, if that costs nothing")
		r.close(t)
	})
}

func TestFreePagesAroundASurvivorGoBack(t *testing.T) {
	oneP(t)
	eachLayout(t, func(t *testing.T, layout string) {
		const slot, slots = 64 << 10, 16
		w := &workload{rig: newRig(t, layout, 8, Config{})}
		for range slots {
			w.add(w.get(t, slot), 7)
		}
		release(w.live[:5]...)
		release(w.live[6:]...)
		w.live = w.live[5:6]
		w.tick(4 * expired)
		assert.Equal(t, (slots-1)*slot, w.Accounts().Purged, "each free page, once")
		assert.False(t, w.p.caches.Awake(), "a live buffer is nothing to return")
		w.check(t)

		release(w.live...)
		assert.True(t, w.p.caches.Awake())
		w.close(t)
	})
}

func needCachedBuffers(t *testing.T) {
	if build.Debug {
		t.Skip("a debug build gives no buffer's slot back to a cache")
	}
}

func TestSteadyLoadKeepsItsPages(t *testing.T) {
	needCachedBuffers(t)
	oneP(t)
	eachLayout(t, func(t *testing.T, layout string) {
		for _, size := range []int{100, 20_000, 4096 << 6} {
			for _, pause := range []int{1, 3} {
				r := newRig(t, layout, 6, Config{})
				for range 30 {
					release(r.get(t, size))
					r.tick(pause)
				}
				assert.Equal(t, []int{1, 0}, []int{r.Accounts().Gets, r.Accounts().Purged}, "%d bytes every %d ticks", size, pause)
				r.close(t)
			}
		}
	})
}

func TestBusyCacheIsNotEvicted(t *testing.T) {
	needCachedBuffers(t)
	oneP(t)
	r := newRig(t, Runs, 6, Config{CacheTrimInterval: 10})
	for range 20 {
		for range 10 {
			release(r.get(t, 100))
		}
		r.tick(1)
	}
	assert.Equal(t, int64(1), r.p.Arenas()[0].Stats().Small.Allocations)
	r.close(t)
}

func TestIdleAllocatorRunsNothing(t *testing.T) {
	goroutines := runtime.NumGoroutine()
	a := newRig(t, Runs, 4, Config{IdleTimeout: time.Nanosecond})
	assert.False(t, a.Direct.caches.Awake())
	release(a.get(t, 100))
	idle := func() bool {
		return a.reserved() == 0 && !a.Direct.caches.Awake() && runtime.NumGoroutine() <= goroutines
	}
	for deadline := time.Now().Add(time.Minute); !idle(); time.Sleep(time.Millisecond) {
		require.True(t, time.Now().Before(deadline))
	}
	runtime.KeepAlive(a)
}

func TestCloseStopsTheTimer(t *testing.T) {
	r := newRig(t, Runs, 4, Config{})
	release(r.get(t, 100))
	r.close(t)
	assert.False(t, r.p.caches.Awake())
	_, _, err := r.p.Get(100)
	require.ErrorIs(t, err, ErrClosed)
}

func TestDroppedAllocatorUnmapsItsChunks(t *testing.T) {
	r := newRig(t, Runs, 4, Config{})
	release(r.get(t, 100))
	s := r.System
	require.Eventually(t, func() bool {
		runtime.GC()
		return s.Accounts().Out == 0
	}, time.Minute, time.Millisecond)
}
