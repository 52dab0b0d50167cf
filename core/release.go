package core

import "github.com/bufsmith/bufsmith/core/internal/build"

// Release drops a reference held in generation gen, and reports whether it was the
// last.
func (h *Header) Release(gen uint32) bool {
	if !h.endSole(gen) {
		return h.release(gen, gen+1, nil)
	}
	h.Gen = gen + 1
	h.close()
	p := h.Pool()
	id := p.pins.Enter()
	if c := p.local(id); c.hasRoom(h.stock) {
		c.push(h, h.stock)
		p.pins.Leave(id)
		return true
	}
	p.pins.Leave(id)
	h.dispose(nil)
	return true
}

// ReleaseCurrent is Release for a handle that carries no generation. The two repeat
// their last lines, which are too costly to inline and too hot for another call.
func (h *Header) ReleaseCurrent() bool {
	if !h.sole() {
		return h.releaseCurrent(nil)
	}
	h.close()
	p := h.Pool()
	id := p.pins.Enter()
	if c := p.local(id); c.hasRoom(h.stock) {
		c.push(h, h.stock)
		p.pins.Leave(id)
		return true
	}
	p.pins.Leave(id)
	h.dispose(nil)
	return true
}

// endSole moves the header to the next generation, if the caller's is the only
// reference and there is a next one. A header that has used them all is retired,
// so a generation never comes round again.
func (h *Header) endSole(gen uint32) bool {
	return !build.Debug && h != nil && gen+1 > 1 && h.state.CompareAndSwap(pack(gen), pack(gen+1))
}

// sole reports whether the caller has the only reference to a live buffer. Nobody
// else can then change the count, so the release needs no atomic write.
func (h *Header) sole() bool {
	return !build.Checked && h != nil && h.Live && uint32(h.state.Load()) == 0
}

func (h *Header) releaseCurrent(own *cache) bool {
	gen := h.CurrentGen()
	if build.Checked {
		return h.release(gen, 0, own)
	}
	return h.release(gen, gen+1, own)
}

// release is the general case. Here and below, own is the caller's own cache, or
// nil to use that of the current P.
func (h *Header) release(gen, next uint32, own *cache) bool {
	if build.Debug {
		next = 0
	}
	if !h.unref(gen, next) {
		return false
	}
	if build.Debug {
		h.ownAnnex().releasedAt.capture(h.Pool().detector.finder)
	}
	h.dispose(own)
	return true
}

// dispose sends a closed header and its memory to where each is used next.
//
// Only now may own be compared with the header's pool: until the last release, the
// holder of another reference could be moving the buffer.
func (h *Header) dispose(own *cache) {
	p := h.Pool()
	if own != nil && own.pool != p {
		own = nil
	}
	if h.record() != nil {
		h.record().end()
	}
	switch owner := h.takeOwner(); {
	case owner != nil:
		h.detach()
		p.recycle(h, own)
		Hold{owner}.drop(own)
	case h.span == &p.nowhere:
		h.detach()
		p.recycle(h, own)
	case h.span.huge():
		p.freeHuge(h)
		p.recycle(h, own)
	case h.record() != nil || h.Gen == 0:
		carrier := p.bareHeader(own)
		carrier.takeMemory(h)
		p.recycle(h, own)
		p.free(carrier, own)
	default:
		p.free(h, own)
	}
}

// free gives up a header's slot, to a cache if the class is cached.
func (p *Pool) free(h *Header, own *cache) {
	p.scrub(h.slot())
	class := h.span.class
	if p.limits[class] > 0 {
		p.put(h, class, own)
		return
	}
	h.span.arena.free(class, []*Header{h}, 0)
	p.scavenger.wake()
	p.recycle(h, own)
}
