package suite

import (
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// A service owns an allocator, which reports leaks to it.
type service struct {
	allocators
	cache *bytebuf.Cache
	leaks *atomic.Int32
}

func (s *service) onLeak(bytebuf.Leak) { s.leaks.Add(1) }

func newService() *service {
	s := &service{leaks: new(atomic.Int32)}
	c := bytebuf.Config{LeakDetection: bytebuf.LeakParanoid, OnLeak: s.onLeak}
	s.allocators = allocators{must(bytebuf.NewPooledAllocator(c)), must(bytebuf.NewUnpooledAllocator(c))}
	s.cache = s.pooled.NewCache()
	for _, k := range allKinds {
		must(k.alloc(s.allocators, 8)).Release()
	}
	must(s.cache.DirectBuffer(8)).ReleaseTo(s.cache)
	return s
}

func TestOnLeakDoesNotKeepTheAllocatorsOwner(t *testing.T) {
	needSmallChunks(t)
	for name, end := range map[string]func(s *service){
		"dropped": func(*service) {},
		"closed": func(s *service) {
			s.cache.Close()
			require.NoError(t, s.pooled.Close())
			require.NoError(t, s.unpooled.Close())
		},
	} {
		s := newService()
		end(s)
		self := weak.Make(s)
		eventually(t, name, func() bool { return self.Value() == nil })
	}
}

func TestLeakIsReportedAfterItsAllocatorIsDropped(t *testing.T) {
	needSmallChunks(t)
	s := newService()
	leaks, self := s.leaks, weak.Make(s)
	must(s.pooled.DirectBuffer(8)) //bytebuf:ignore on purpose
	eventually(t, "reported, and then collected", func() bool { return leaks.Load() == 1 && self.Value() == nil })
}

func TestCopyOfACacheIsTheSameCache(t *testing.T) {
	a := newPooled(t, bytebuf.Config{})
	c, twin := *a.NewCache(), new(bytebuf.Cache) //bytebuf:ignore on purpose
	for range 3 {
		runtime.GC()
		runtime.Gosched()
		assert.True(t, must(c.DirectBuffer(64)).ReleaseTo(&c))
	}
	*twin = *func() *bytebuf.Cache { return &c }() //bytebuf:ignore on purpose
	twin.Close()
	require.ErrorIs(t, second(c.DirectBuffer(64)), bytebuf.ErrClosed)
	c.Close()
}

// Only the race detector can fail this one.
func TestCountingWhileAnotherHolderGrowsTheBuffer(t *testing.T) {
	a := newPooled(t, bytebuf.Config{LeakDetection: bytebuf.LeakParanoid})
	c := a.NewCache()
	defer c.Close()
	type cached interface {
		buf
		ReleaseTo(*bytebuf.Cache) bool
	}
	for _, k := range pooledKinds {
		for range 20 {
			b := must(k.alloc(allocators{pooled: a}, 8)).(cached)
			b.Retain()
			var wg sync.WaitGroup
			wg.Go(func() { assert.NoError(t, b.WriteZero(1000)) })
			b.Retain()
			b.Touch("shared")
			assert.False(t, b.Release())
			assert.False(t, b.ReleaseTo(c))
			wg.Wait()
			assert.True(t, b.ReleaseTo(c))
		}
	}
}
