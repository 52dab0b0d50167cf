package core

import (
	"fmt"
	"runtime"
	"sync/atomic"

	"github.com/bufsmith/bufsmith/core/internal/build"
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
	caches  [2]*cache // by Memory; nil once closed
	cleanup runtime.Cleanup
	handoff *atomic.Bool
}

var errCacheClosed = fmt.Errorf("%w: the cache is closed", ErrClosed)

// NewCache returns a cache bound to the least-used arena of each pool. If it is
// collected while open, it gives back what it holds.
func (a *Allocator) NewCache() *Cache {
	handoff := new(atomic.Bool)
	c := &Cache{handoff: handoff}
	for m, p := range a.pools() {
		c.caches[m] = new(cache)
		p.mu.Lock()
		p.enlist(c.caches[m], p.leastUsed(false))
		p.mu.Unlock()
	}
	c.cleanup = runtime.AddCleanup(c, func(caches [2]*cache) {
		handoff.Load()
		retire(caches)
	}, c.caches)
	c.used()
	return c
}

// used ends each use of c.caches, so that the cleanup cannot start during one. The
// race detector does not know that the collector orders the two, so it is told.
func (c *Cache) used() {
	if build.Race {
		c.handoff.Store(true)
	}
	runtime.KeepAlive(c)
}

// Get is [Pool.Get] from this cache.
func (c *Cache) Get(m Memory, capacity int) (h *Header, gen uint32, err error) {
	own := c.caches[m&1]
	if own == nil {
		return nil, 0, errCacheClosed
	}
	if uint(capacity) <= maxFineSize {
		if h = own.pop(own.pool.classes.of(capacity)); h != nil {
			h.open(capacity)
			c.used()
			return h, h.Gen, nil
		}
	}
	h, gen, err = own.pool.allocate(capacity, own)
	c.used()
	return h, gen, err
}

// Release is [Header.Release] into this cache. If the cache is nil, closed or of
// another allocator, the buffer goes the ordinary way.
func (c *Cache) Release(m Memory, h *Header, gen uint32) bool {
	own := c.serving(m, h)
	if own == nil {
		return h.Release(gen)
	}
	last := true
	if h.endSole(gen) {
		h.Gen = gen + 1
		h.close()
		if !own.push(h) {
			h.dispose(own)
		}
	} else {
		last = h.release(gen, gen+1, own)
	}
	c.used()
	return last
}

// ReleaseCurrent is Release for a handle that carries no generation.
func (c *Cache) ReleaseCurrent(m Memory, h *Header) bool {
	own := c.serving(m, h)
	if own == nil {
		return h.ReleaseCurrent()
	}
	last := true
	if h.sole() {
		h.close()
		if !own.push(h) {
			h.dispose(own)
		}
	} else {
		last = h.releaseCurrent(own)
	}
	c.used()
	return last
}

// serving returns the cache for the pool of h, or nil.
func (c *Cache) serving(m Memory, h *Header) *cache {
	if c != nil && h != nil {
		if own := c.caches[m&1]; own != nil && own.pool == h.pool {
			return own
		}
	}
	return nil
}

// Close gives back what the cache holds. A second call does nothing.
func (c *Cache) Close() {
	if caches := c.caches; caches[Heap] != nil {
		c.cleanup.Stop()
		c.caches = [2]*cache{}
		retire(caches)
	}
}

func retire(caches [2]*cache) {
	for _, c := range caches {
		c.drain(0)
		c.pool.mu.Lock()
		c.pool.delist(c)
		c.pool.mu.Unlock()
	}
}
