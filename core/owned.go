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
	_      noCopy
	caches [2]*cache // by Memory
	lease  *lease
}

// A lease keeps a Cache open. The cleanup is on it and not on the Cache, so a copy that
// gets past vet is only another name for the same caches.
type lease struct {
	cleanup runtime.Cleanup
	handoff *atomic.Bool
	onLeak  *func(Leak) // see detector.onLeak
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
	c := &Cache{lease: &lease{handoff: handoff, onLeak: a.onLeak}}
	for m, p := range a.pools() {
		c.caches[m] = new(cache)
		p.mu.Lock()
		p.enlist(c.caches[m], p.leastUsed(false))
		p.mu.Unlock()
	}
	c.lease.cleanup = runtime.AddCleanup(c.lease, func(caches [2]*cache) {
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
		c.lease.handoff.Store(true)
	}
	runtime.KeepAlive(c)
}

// open returns the cache of one kind of memory, or nil if c is nil or closed.
func (c *Cache) open(m Memory) *cache {
	if c == nil || c.caches[m&1] == nil || c.caches[m&1].arena == nil {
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
	own := c.open(m)
	if own == nil {
		return h.Release(gen)
	}
	if last = h.endSole(gen); last {
		h.Gen = gen + 1
		h.close()
		own.accept(h)
	} else {
		last = h.release(gen, gen+1, own)
	}
	c.used()
	return last
}

// ReleaseCurrent is Release for a handle that carries no generation.
func (c *Cache) ReleaseCurrent(m Memory, h *Header) (last bool) {
	own := c.open(m)
	if own == nil {
		return h.ReleaseCurrent()
	}
	if last = h.sole(); last {
		h.close()
		own.accept(h)
	} else {
		last = h.releaseCurrent(own)
	}
	c.used()
	return last
}

// accept takes a closed header, which may be of another pool.
func (c *cache) accept(h *Header) {
	if c.pool == h.Pool() && c.hasRoom(h.stock) {
		c.push(h, h.stock)
	} else {
		h.dispose(c)
	}
}

// Close gives back what the cache holds. A second call does nothing.
func (c *Cache) Close() {
	if c.open(Heap) != nil {
		c.lease.cleanup.Stop()
		c.caches[Heap].retire()
		c.caches[Direct].retire()
		c.used()
	}
}

func (c *cache) retire() {
	c.drain(0)
	c.pool.mu.Lock()
	defer c.pool.mu.Unlock()
	c.pool.delist(c)
}
