package core

import (
	"context"
	"fmt"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// These test the argument in internal/cache/reclaim.go. The pool has a cap of one chunk and no timer, so a request for the whole
// chunk succeeds only if every slot has been found, and a lost wake-up is never made good.

const wholeCap = 4096 << 6

// delayed returns such a pool, in which each hand-over is delayed by a seeded amount.
func delayed(t *testing.T, seed uint64) rig {
	r := newRig(t, Runs, 6, Config{MaxDirectBytes: wholeCap, IdleTimeout: -1, CacheTrimInterval: 50, LeakDetection: LeakDisabled}).withoutQuarantine()
	var mu sync.Mutex
	random := rand.New(rand.NewPCG(seed, 0))
	r.p.caches.Delay = func() {
		mu.Lock()
		yields := random.IntN(1 << random.IntN(7))
		mu.Unlock()
		for range yields {
			runtime.Gosched()
		}
	}
	return r
}

// makeViews has goroutines use the Ps' caches without taking or releasing a slot.
func (r rig) makeViews(goroutines int) (stop func()) {
	var stopped atomic.Bool
	var wg sync.WaitGroup
	for range goroutines {
		wg.Go(func() {
			for ; !stopped.Load(); runtime.Gosched() {
				release(r.p.Empty("composite"))
			}
		})
	}
	return func() { stopped.Store(true); wg.Wait() }
}

func seeds() uint64 {
	if testing.Short() {
		return 20
	}
	return 200
}

func TestNothingLiveMeansNoRefusal(t *testing.T) {
	for seed := range seeds() {
		r := delayed(t, seed)
		stop := r.makeViews(1 + int(seed%3))
		for range 5 {
			release(r.burst(t, 1+int(seed%40), 64)...)
			h, _, err := r.p.Get(wholeCap)
			if assert.NoError(t, err, "seed %d", seed) {
				release(h)
			}
		}
		stop()
		r.close(t)
	}
}

// A holder takes some slots, and returns the call that gives up the last of them.
type holder func(t *testing.T, r rig, c *Cache) (letGo func())

func cached(t *testing.T, c *Cache) *Header {
	h, _, err := c.Get(Direct, 64)
	require.NoError(t, err)
	return h
}

// awaitShutGate returns once somebody waits. Until then, what is released to a Cache is the Cache's to keep.
func awaitShutGate(c *Cache) {
	for c.caches[Direct].Gate.Load() != nil {
		runtime.Gosched()
	}
}

var holders = map[string]holder{
	"a release": func(t *testing.T, r rig, _ *Cache) func() {
		h := r.get(t, 64)
		return func() { release(h) }
	},
	"a release beside a hot cache": func(t *testing.T, r rig, _ *Cache) func() {
		h := r.get(t, 64)
		for range heating {
			release(r.burst(t, 2, 64)...)
		}
		return func() { release(h) }
	},
	"a Put beside a hot cache": func(t *testing.T, r rig, _ *Cache) func() {
		get := func() []byte {
			s, err := r.p.GetSlice(64)
			require.NoError(t, err)
			return s
		}
		s := get()
		for range heating {
			r.p.PutSlice(get())
		}
		return func() { r.p.PutSlice(s) }
	},
	"a release to a Cache": func(t *testing.T, _ rig, c *Cache) func() {
		h := cached(t, c)
		c.ReleaseCurrent(Direct, cached(t, c))
		return func() {
			awaitShutGate(c)
			c.ReleaseCurrent(Direct, h)
		}
	},
	"Trim of a Cache": func(t *testing.T, _ rig, c *Cache) func() {
		c.ReleaseCurrent(Direct, cached(t, c))
		return c.Trim
	},
	"Close of a Cache": func(t *testing.T, _ rig, c *Cache) func() {
		c.ReleaseCurrent(Direct, cached(t, c))
		return c.Close
	},
	"any slow path of a Cache": func(t *testing.T, _ rig, c *Cache) func() {
		c.ReleaseCurrent(Direct, cached(t, c))
		return func() {
			awaitShutGate(c)
			h, _, err := c.Get(Direct, 128) // a class that it has no slot of
			require.NoError(t, err)
			release(h)
		}
	},
}

func TestNoWaiterIsForgotten(t *testing.T) {
	for name, hold := range holders {
		t.Run(name, func(t *testing.T) {
			for seed := range seeds() {
				r := delayed(t, seed)
				c, stop := r.NewCache(), r.makeViews(int(seed%3))
				letGo := hold(t, r, c)
				ctx, cancel := context.WithTimeout(t.Context(), 20*time.Second)
				var waiters sync.WaitGroup
				for range 1 + seed%2 {
					waiters.Go(func() {
						if h, _, err := r.p.GetContext(ctx, wholeCap); assert.NoError(t, err, fmt.Sprint("seed ", seed)) {
							release(h)
						}
					})
				}
				for range seed % 16 {
					r.p.caches.HandOver()
				}
				letGo()
				waiters.Wait()
				cancel()
				stop()
				c.Close()
				if r.close(t); t.Failed() {
					return
				}
			}
		})
	}
}

func TestRefillTakesOneSlotWhileAnybodyWaits(t *testing.T) {
	oneP(t)
	r := newRig(t, Runs, 6, Config{MaxDirectBytes: wholeCap, IdleTimeout: -1, SmallCacheSize: 8})
	held, done := r.get(t, 64), make(chan struct{})
	go func() {
		defer close(done)
		if h, _, err := r.p.GetContext(t.Context(), wholeCap); assert.NoError(t, err) {
			release(h)
		}
	}()
	for !r.p.Waiting() {
		runtime.Gosched()
	}
	more := r.burst(t, 21, 64)
	assert.Zero(t, r.Stats().Direct.CachedBytes)
	release(append(more, held)...)
	<-done
	r.close(t)
}
