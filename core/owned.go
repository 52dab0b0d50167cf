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
		for _, c := range caches {
			c.pool.reclaiming.Lock() // nobody expects this work, so Stats must not see it half done
			c.retire()
			c.pool.reclaiming.Unlock()
		}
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
		if class := own.pool.classes.of(capacity); own.has(class) {
			h = own.pop(class)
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
func (c *Cache) Release(m Memory, h *Header, gen uint32) (last bool) {
	if !c.serves(m, h) {
		return h.Release(gen)
	}
	if own := c.caches[m&1]; h.endSole(gen) {
		h.Gen = gen + 1
		h.close()
		if last = true; own.hasRoom(h.stock) {
			own.push(h, h.stock)
		} else {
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
	if !c.serves(m, h) {
		return h.ReleaseCurrent()
	}
	own := c.caches[m&1]
	if h.sole() && own.hasRoom(h.stock) {
		own.push(h, h.stock)
		h.close()
		c.used()
		return true
	}
	last := h.releaseCurrent(own)
	c.used()
	return last
}

// serves reports whether c has a cache for the pool of h.
func (c *Cache) serves(m Memory, h *Header) bool {
	return c != nil && h != nil && c.caches[m&1] != nil && c.caches[m&1].pool == h.Pool()
}

// Close gives back what the cache holds. A second call does nothing.
func (c *Cache) Close() {
	if caches := c.caches; caches[Heap] != nil {
		c.cleanup.Stop()
		c.caches = [2]*cache{}
		caches[Heap].retire()
		caches[Direct].retire()
	}
}

func (c *cache) retire() {
	c.drain(0)
	c.pool.mu.Lock()
	defer c.pool.mu.Unlock()
	c.pool.delist(c)
}
