package core

import (
	"cmp"
	"errors"
	"sync/atomic"

	"github.com/bufsmith/bufsmith/core/internal/arena"
	"github.com/bufsmith/bufsmith/core/internal/budget"
	"github.com/bufsmith/bufsmith/core/internal/build"
	"github.com/bufsmith/bufsmith/core/internal/leak"
	"github.com/bufsmith/bufsmith/core/internal/pin"
	"github.com/bufsmith/bufsmith/core/internal/sizeclass"
)

// A Pool is one kind of an allocator's memory: its arenas and its caches.
type Pool struct {
	caches    cacheSet
	scavenger scavenger
	depots    depotSet
	group     arena.Group
	watched   watchList
	held      heldLoans
	refusals  atomic.Int64

	// These are fixed.
	classes  sizeclass.Map // takes account of Config.Alignment
	blank    annex
	detector *leak.Detector
	pooled   bool
	zero     bool // Config.ZeroOnRelease
}

// newPool returns a pool, which is unpooled if the geometry has no classes.
func newPool(g sizeclass.Geometry, c *Config, d *leak.Detector, arenas int, b *budget.Budget) *Pool {
	p := &Pool{detector: d, pooled: len(g.Classes) > 0, zero: c.ZeroOnRelease}
	p.blank = annex{pool: p, tuning: untuned}
	p.classes.Init(g.Classes, b.Align)
	p.group.Geometry, p.group.Budget, p.group.KeepHuge = g, b, p.pooled && !c.DisableCache
	if build.Debug {
		p.group.Prepare = p.scrub
	}
	s := &p.scavenger
	s.caches, s.group, s.alarm.Ring = &p.caches, &p.group, s.tick
	if p.pooled {
		s.period = tickPeriod(c.IdleTimeout)
		p.group.Init(cmp.Or(arenas, defaultArenas(b.Limit, g.ChunkSize())))
	} else {
		p.group.Init(1)
	}
	p.depots.init(&p.group, &p.blank)
	p.caches.init(&p.depots, c, b, s.wake)
	return p
}

// Get returns a live header of the given capacity, with one reference, and its generation.
func (p *Pool) Get(capacity int) (*Header, uint32, error) {
	return p.GetClass(p.classes.Of(capacity), capacity)
}

// Empty returns a live header with no memory. kind names it in a leak report.
func (p *Pool) Empty(kind string) *Header {
	id := pin.Enter()
	h := p.caches.at(id).tryPop(bare)
	if pin.Leave(id); h == nil {
		var sample leak.Sample
		if h, _, sample = p.fetchBare(0, nil); sample != nil {
			h = p.watch(h, kind, sample, nil)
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

// Cap returns the pool's cap in bytes, or 0 if it has none.
func (p *Pool) Cap() int64 { return p.group.Budget.Limit }

// Capped reports whether the pool has a cap.
func (p *Pool) Capped() bool { return p.Cap() > 0 }

// ZeroOnRelease reports whether what a buffer has held must be cleared afterwards.
func (p *Pool) ZeroOnRelease() bool { return p.zero }

// allocate is the general case of Get. Here and below, own is the caller's own cache, or nil to use
// that of the current P.
func (p *Pool) allocate(capacity int, own *cache) (*Header, uint32, error) {
	h, sample, err := p.take(capacity, own)
	return p.hand(h, sample, err, capacity, own)
}

// hand turns the results of take into those of Get.
func (p *Pool) hand(h *Header, sample leak.Sample, err error, capacity int, own *cache) (*Header, uint32, error) {
	if err != nil {
		return nil, 0, p.refuse(err, capacity)
	}
	if sample != nil {
		h.Data = h.Data[:capacity]
		h = p.watch(h, "buffer", sample, own)
	}
	h.open(capacity)
	return h, h.Gen, nil
}

// refuse returns the error that a caller gets for one from take.
func (p *Pool) refuse(err error, size int) error {
	if errors.Is(err, ErrOutOfMemory) {
		p.refusals.Add(1)
	}
	if budget.AtCap(err) {
		return p.group.Budget.Refusal(size, p.liveBytes())
	}
	return err
}

// take returns a closed header with a slot of at least size bytes, and whether the
// leak detector wants it.
func (p *Pool) take(size int, own *cache) (h *Header, sample leak.Sample, err error) {
	if err := cmp.Or(checkSize("capacity", size, MaxCapacity), p.group.Budget.Admit(size)); err != nil {
		return nil, nil, err
	}
	if h, sample, err = p.seek(size, own); err == nil {
		p.group.Budget.Granted(size)
	}
	return h, sample, err
}

// seek is take for a valid request whose turn it is.
func (p *Pool) seek(size int, own *cache) (h *Header, sample leak.Sample, err error) {
	// A class that Config.Alignment rules out is never stocked, so the caller's may have missed
	// where this one hits.
	if h = p.caches.pop(p.classes.Of(size), own); h != nil {
		return h, nil, nil
	}
	h, sample, err = p.tryTake(size, own)
	if err != nil && errors.Is(err, ErrOutOfMemory) {
		atCap := budget.AtCap(err)
		if h, err = p.reclaim(size, own, err); !atCap || err != nil && !budget.AtCap(err) {
			p.caches.letGo(own) // what the system refused had been counted for a moment
		}
	}
	if build.Debug && err == nil && !h.span.Fresh() {
		p.checkPoison(h)
	}
	return h, sample, err
}

// tryTake is take with the memory that is there, or that the budget grants at once.
func (p *Pool) tryTake(size int, own *cache) (h *Header, sample leak.Sample, err error) {
	class := p.classes.Of(size)
	if class != NoClass {
		c, id := p.caches.acquire(own)
		sample = p.detector.Sample(c.count(size))
		h, err = c.get(class)
		p.caches.yield(c, id)
		return h, sample, err
	}
	h, d, sample := p.fetchBare(size, own)
	slot, err := d.arena.AllocHuge(size)
	if err != nil {
		p.recycle(h, own)
		return nil, sample, err
	}
	h.attach(slot)
	return h, sample, nil
}

// bareHeader counts an allocation, and returns a header with no memory.
func (p *Pool) bareHeader(own *cache) (h *Header) {
	if h = p.caches.pop(bare, own); h == nil {
		h, _, _ = p.fetchBare(0, own)
	}
	return h
}

// fetchBare is the slow path of bareHeader. It also returns the caller's depot, and whether the leak
// detector wants the header. size is that of the huge block that it is for, or 0.
func (p *Pool) fetchBare(size int, own *cache) (h *Header, d *depot, sample leak.Sample) {
	if !p.pooled {
		return newHeader(&p.blank), p.depots.all[0], p.detector.Sample(p.detector.Count())
	}
	c, id := p.caches.acquire(own)
	sample = p.detector.Sample(c.count(size))
	h, d = c.stockBare(1).pop(), c.depot
	p.caches.yield(c, id)
	return h, d, sample
}

// free gives up a closed header that is fit for a cache, and whatever slot it has. Every slot that
// a fast path does not take comes back through here.
func (p *Pool) free(h *Header, own *cache) {
	if h.span == nil {
		h.detach()
		p.recycle(h, own)
		return
	}
	class := h.span.Class()
	if class != NoClass || p.group.KeepHuge || p.group.Budget.Drop == nil || !HasDirectMemory {
		p.scrub(h.slot()) // else its pages are about to vanish
	}
	if class != NoClass && p.caches.limits(own != nil)[class] > 0 && !p.Waiting() {
		p.caches.handOver()
		h.stock = p.caches.stocks[class]
		p.caches.put(h, class, own)
	} else {
		p.freeUncached(h, own)
	}
	p.caches.letGo(own)
}

// freeUncached returns the slot of h to its arena.
func (p *Pool) freeUncached(h *Header, own *cache) {
	if h.span.Class() == NoClass {
		p.group.FreeHuge(h.detach())
	} else {
		p.depots.home(h).detach([]*Header{h}, 0)
	}
	p.scavenger.wake()
	p.recycle(h, own)
}

// recycle keeps a closed, bare header for another buffer, if it may have one.
func (p *Pool) recycle(h *Header, own *cache) {
	switch {
	case h.Gen == 0 || !p.pooled:
	case h.record() == nil:
		p.caches.put(h, bare, own)
	default:
		p.watched.put(h)
	}
}
