package core

import (
	"fmt"
	"runtime"
	"sync/atomic"

	"github.com/bufsmith/bufsmith/core/internal/build"
	"github.com/bufsmith/bufsmith/core/internal/cache"
	"github.com/bufsmith/bufsmith/core/internal/leak"
	"github.com/bufsmith/bufsmith/core/internal/proxy"
)

// A Memory is one of the two kinds of memory.
type Memory uint8

// The kinds of memory.
const (
	Heap Memory = iota
	Direct
)

// A Cache is a pair of caches that one goroutine owns, and so uses without pinning.
type Cache struct {
	_      noCopy
	caches [2]*cache.Cache // by Memory
	pools  [2]*Pool
	lease  *lease
}

// A lease keeps a Cache open. The cleanup is on it and not on the Cache, so a copy that
// gets past vet is only another name for the same caches.
type lease struct {
	cleanup  runtime.Cleanup
	handoff  *atomic.Bool
	user     [1]byte        // the race detector sees each use as a write of this
	reporter *leak.Reporter // the detector holds it weakly
}

// noCopy makes vet report a copy of the struct that has it.
type noCopy struct{}

func (*noCopy) Lock()   {}
func (*noCopy) Unlock() {}

var errCacheClosed = fmt.Errorf("%w: the cache is closed", ErrClosed)

// NewCache returns a cache bound to the least-used arena of each pool. If it is
// collected while open, it gives back what it holds.
func (a *Allocator) NewCache() *Cache {
	handoff := new(atomic.Bool)
	c := &Cache{pools: a.pools(), lease: &lease{handoff: handoff, reporter: a.reporter}}
	for m, p := range a.pools() {
		c.caches[m] = proxy.Call((*cache.Set).NewCache, &p.caches)
	}
	c.lease.cleanup = runtime.AddCleanup(c.lease, func(caches [2]*cache.Cache) {
		handoff.Load()
		for _, own := range caches {
			proxy.Do((*cache.Cache).Abandon, own)
		}
	}, c.caches)
	c.used()
	return c
}

// used ends each use of c.caches, so that the cleanup cannot start during one. The
// race detector does not know that the collector orders the two, so it is told.
func (c *Cache) used() {
	if build.Race {
		c.handOff()
	}
	runtime.KeepAlive(c)
}

func (c *Cache) handOff() {
	if c != nil && c.lease != nil {
		proxy.Write(c.lease.user[:])
		c.lease.handoff.Store(true)
	}
}

// open returns the cache of one kind of memory, or nil if c is nil or closed.
func (c *Cache) open(m Memory) *cache.Cache {
	if c == nil || c.caches[m&1] == nil || !c.caches[m&1].Serves(&c.pools[m&1].caches) {
		return nil
	}
	return c.caches[m&1]
}

// Get is [Pool.Get] from this cache.
func (c *Cache) Get(m Memory, capacity int) (h *Header, gen uint32, err error) {
	own := c.open(m)
	if own == nil {
		return nil, 0, errCacheClosed
	}
	h, gen, err = c.pools[m&1].allocate(capacity, own)
	c.used()
	return h, gen, err
}

// These three are the general paths of a release.

func (c *Cache) release(m Memory, h *Header, gen uint32) bool {
	defer c.used()
	return h.release(gen, c.open(m))
}

func (c *Cache) releaseCurrent(m Memory, h *Header) bool {
	defer c.used()
	return h.releaseCurrent(c.open(m))
}

func (c *Cache) dispose(m Memory, h *Header) bool {
	defer c.used()
	h.dispose(c.open(m))
	return true
}

// Trim gives back what the cache holds, and leaves it open.
func (c *Cache) Trim() {
	if c.open(Heap) != nil {
		for _, own := range c.caches {
			proxy.Do((*cache.Cache).Trim, own)
		}
		c.used()
	}
}

// Close gives back what the cache holds. A second call does nothing.
func (c *Cache) Close() {
	if c.open(Heap) != nil {
		c.lease.cleanup.Stop()
		for _, own := range c.caches {
			proxy.Do((*cache.Cache).Close, own)
		}
		c.used()
	}
}
