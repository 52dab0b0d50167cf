package core

import (
	"errors"
	"sync"
	"sync/atomic"

	"github.com/bufsmith/bufsmith/core/internal/addrmap"
	"github.com/bufsmith/bufsmith/core/internal/build"
	"github.com/bufsmith/bufsmith/core/internal/pin"
)

// A Pool is one kind of an allocator's memory: its arenas and its caches.
type Pool struct {
	// These are fixed.
	classes      classMap
	limits       [numStocks]int // of each stock in a cache
	geometry     Geometry
	nowhere      span // the span of headers that have no slot
	arenas       []*Arena
	detector     *detector
	trimInterval int
	pooled       bool
	zero         bool // Config.ZeroOnRelease
	slowOnly     bool // every allocation takes the slow path

	pins   pin.Set
	locals [maxLocals + 1]atomic.Pointer[cache] // by P, and one that stays nil; see local.go

	mu      sync.Mutex
	caches  map[*cache]struct{} // guarded by mu; every cache that is bound to an arena
	watched []*Header           // guarded by mu; bare headers with a leak record, which enter no cache
	parked  []*cache            // guarded by mu

	reclaiming sync.Mutex // held to evict caches and sweep arenas, and to count them
	memory     memory
	scavenger  scavenger
	loans      addrmap.Map[Header] // see slices_unsafe.go
}

// Get returns a live header of the given capacity, with one reference, and its generation.
func (p *Pool) Get(capacity int) (*Header, uint32, error) {
	if uint(capacity) <= maxFineSize {
		id := p.pins.Enter()
		if class, c := p.classes.of(capacity), p.local(id); c.has(class) {
			h := c.pop(class)
			p.pins.Leave(id)
			h.open(capacity)
			return h, h.Gen, nil
		}
		p.pins.Leave(id)
	}
	return p.allocate(capacity, nil)
}

// Empty returns a live header with no memory. kind names it in a leak report.
func (p *Pool) Empty(kind string) *Header {
	var h *Header
	id := p.pins.Enter()
	if c := p.local(id); c.has(bare) {
		h = c.pop(bare)
	}
	p.pins.Leave(id)
	if h == nil {
		var sampled sample
		if h, _, sampled = p.bareAndArena(nil); sampled != nil {
			h = p.watch(h, kind, sampled, nil)
		}
	}
	h.Live = true
	return h
}

// Wrap returns a live header on mem, which the pool neither owns nor counts.
func (p *Pool) Wrap(mem []byte) (*Header, error) {
	if err := checkSize("length", len(mem), MaxCapacity); err != nil {
		return nil, err
	}
	h := p.Empty("buffer")
	h.Data, h.W = mem[:len(mem):len(mem)], uint32(len(mem))
	return h, nil
}

// ZeroOnRelease reports whether what a buffer has held must be cleared afterwards.
func (p *Pool) ZeroOnRelease() bool { return p.zero }

// Arenas returns the pool's arenas. The caller must not change the slice.
func (p *Pool) Arenas() []*Arena { return p.arenas }

// allocate is the slow path of Get.
func (p *Pool) allocate(capacity int, own *cache) (*Header, uint32, error) {
	if err := checkSize("capacity", capacity, MaxCapacity); err != nil {
		return nil, 0, err
	}
	h, sampled, err := p.take(capacity, own)
	if err != nil {
		return nil, 0, err
	}
	if sampled != nil {
		h.Data = h.Data[:capacity]
		h = p.watch(h, "buffer", sampled, own)
	}
	h.open(capacity)
	return h, h.Gen, nil
}

// take returns a closed header with a slot of at least size bytes, and whether the
// leak detector wants it.
func (p *Pool) take(size int, own *cache) (h *Header, sampled sample, err error) {
	h, sampled, err = p.tryTake(size, own)
	if err != nil && errors.Is(err, ErrOutOfMemory) {
		h, err = p.reclaimAndTake(size, own, err)
	}
	if err != nil {
		return nil, nil, p.memory.explain(err, size)
	}
	if build.Debug && !h.span.huge() {
		p.checkPoison(h)
	}
	return h, sampled, nil
}

func (p *Pool) isHuge(size int) bool { return !p.pooled || size > p.geometry.chunkSize() }

func (p *Pool) tryTake(size int, own *cache) (h *Header, sampled sample, err error) {
	if p.isHuge(size) {
		h, a, sampled := p.bareAndArena(own)
		if err := a.allocHuge(h, size); err != nil {
			p.recycle(h, own)
			return nil, sampled, err
		}
		return h, sampled, nil
	}
	c, id := own, 0
	if own == nil {
		c, id = p.checkOut()
	}
	sampled = p.detector.sample(c.count())
	h, err = c.get(p.classes.of(size))
	if own == nil {
		p.checkIn(c, id)
	}
	return h, sampled, err
}

// bareAndArena counts an allocation that needs no slot from a cache. It returns a
// bare header, the caller's arena, and whether the leak detector wants it.
func (p *Pool) bareAndArena(own *cache) (h *Header, a *Arena, sampled sample) {
	if !p.pooled {
		return newHeader(p), p.arenas[0], p.detector.sample(p.detector.sampleUncached())
	}
	c, id := own, 0
	if own == nil {
		c, id = p.checkOut()
	}
	sampled = p.detector.sample(c.count())
	h, a = c.getBare(), c.arena
	if own == nil {
		p.checkIn(c, id)
	}
	return h, a, sampled
}

// freeSlots returns headers of one class, and their slots, to the arenas of those.
func freeSlots(headers []*Header, unused age) {
	for len(headers) > 0 {
		a, class, n := headers[0].span.arena, headers[0].span.class, 1
		for n < len(headers) && headers[n].span.arena == a {
			n++
		}
		a.free(class, headers[:n], unused)
		a.recycler.put(headers[:n])
		headers = headers[n:]
	}
}

// stockOf returns the stock that the fast path may push a freed slot of a class to.
func (p *Pool) stockOf(class uint8) uint8 {
	if p.limits[class] == 0 || p.zero {
		return noStock
	}
	return class
}
