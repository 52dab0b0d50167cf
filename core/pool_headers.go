package core

import (
	"github.com/bufsmith/bufsmith/core/internal/build"
	"github.com/bufsmith/bufsmith/core/internal/cache"
	"github.com/bufsmith/bufsmith/core/internal/leak"
	"github.com/bufsmith/bufsmith/core/internal/proxy"
)

// This file is the general paths of buffers. Throughout, own is the caller's own cache, or nil to use that of the current P.

// Get returns a live header of the given capacity, with one reference, and its generation.
func (p *Pool) Get(capacity int) (*Header, uint32, error) {
	return p.GetClass(p.classes.Of(capacity), capacity)
}

// Empty returns a live header with no memory. kind names it in a leak report.
func (p *Pool) Empty(kind string) *Header {
	var h *Header
	if !build.Checked {
		h = headerOf(p.caches.TryPop(bare, nil))
	}
	if h == nil {
		h = p.fetchEmpty(kind)
	}
	h.Live = true
	return h
}

func (p *Pool) fetchEmpty(kind string) (h *Header) {
	var sample leak.Sample
	if p.reusesHeaders() {
		var e cache.Entry
		e, sample, _ = p.caches.Get(bare, 0, nil) // it needs no budget, so it cannot fail
		h = headerOf(e)
	} else {
		h, sample = newHeader(&p.blank), proxy.Call((*leak.Detector).Count, p.detector)
	}
	if sample.Wanted() {
		h = p.watch(h, kind, sample, nil)
	}
	if build.Debug {
		h.ownAnnex().taken.Set()
	}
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

// allocate is the general case of Get.
func (p *Pool) allocate(capacity int, own *cache.Cache) (*Header, uint32, error) {
	if err := checkSize("capacity", capacity, MaxCapacity); err != nil {
		return nil, 0, err
	}
	g, err := p.take(request{capacity, asHeader, own})
	return p.hand(&g, err, capacity, own)
}

// hand turns the results of take into those of Get.
func (p *Pool) hand(g *grant, err error, capacity int, own *cache.Cache) (*Header, uint32, error) {
	if err != nil {
		return nil, 0, err
	}
	h := p.headerFor(g, own)
	if g.sample.Wanted() {
		h.Data = h.Data[:capacity]
		h = p.watch(h, "buffer", g.sample, own)
	}
	if h.open(capacity); build.Debug {
		h.ownAnnex().taken.Set()
	}
	return h, h.Gen, nil
}

// takeHeader returns a closed header with a slot of at least size bytes, which no user is to see.
func (p *Pool) takeHeader(size int) (*Header, error) {
	if err := checkSize("capacity", size, MaxCapacity); err != nil {
		return nil, err
	}
	g, err := p.take(request{size, asHeader, nil})
	if err != nil {
		return nil, err
	}
	return p.headerFor(&g, nil), nil
}

// headerFor returns a closed header with the slot of a grant.
func (p *Pool) headerFor(g *grant, own *cache.Cache) *Header {
	h := headerOf(g.entry)
	if h == nil {
		h = p.bareHeader(own)
		h.attach(g.slot)
	}
	if h.idle = false; build.Debug {
		p.claim(h.held())
	}
	return h
}

func (p *Pool) reusesHeaders() bool { return p.pooled && !proxy.On() }

// bareHeader returns a header with no memory.
func (p *Pool) bareHeader(own *cache.Cache) *Header {
	if !p.reusesHeaders() {
		return newHeader(&p.blank)
	}
	return headerOf(p.caches.GetBare(own))
}

// free gives up a closed header that is fit for a cache, and whatever slot it has. Every buffer's slot that
// a fast path does not take comes back through here.
func (p *Pool) free(h *Header, own *cache.Cache) {
	if h.span == nil {
		h.detach()
		p.recycle(h, own)
		return
	}
	if p.scrub(h.held()); build.Debug || proxy.On() {
		p.freeChecked(h.detach(), own, true)
		p.recycle(h, own)
		return
	}
	if class := h.span.Class(); p.caches.Keeps(class, own) {
		h.stock = p.stocks[class]
		p.caches.Put(class, h.entry(), own)
	} else {
		p.freeSlot(h.detach(), 0)
		p.recycle(h, own)
	}
	p.caches.LetGo(own)
}

// recycle keeps a closed, bare header for another buffer, if it may have one.
func (p *Pool) recycle(h *Header, own *cache.Cache) {
	switch {
	case h.Gen == 0 || !p.reusesHeaders():
	case h.record() == nil:
		p.caches.Put(bare, h.entry(), own)
	default:
		p.watched.put(h)
	}
}
