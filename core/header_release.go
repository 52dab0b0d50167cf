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
	caches := &h.Pool().caches
	id := caches.pins.Enter()
	if s := caches.at(id).stock(h.stock); s.hasRoom() {
		s.push(h)
		caches.pins.Leave(id)
		return true
	}
	caches.pins.Leave(id)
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
	caches := &h.Pool().caches
	id := caches.pins.Enter()
	if s := caches.at(id).stock(h.stock); s.hasRoom() {
		s.push(h)
		caches.pins.Leave(id)
		return true
	}
	caches.pins.Leave(id)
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
		h.ownAnnex().releasedAt.capture(h.Pool().detector.Finder())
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
	h.untune()
	record, owner := h.record(), h.owner()
	if record != nil {
		record.End()
	}
	switch {
	case owner != nil:
		h.annex.Load().setOwner(nil)
		h.detach()
		p.recycle(h, own)
		Hold{owner}.drop(own)
	case h.span != nil && (record != nil || h.Gen == 0):
		// The header may enter no cache, so another carries the slot there.
		carrier, _ := p.bareHeader(own)
		carrier.swapMemory(h)
		p.recycle(h, own)
		p.free(carrier, own)
	default:
		p.free(h, own)
	}
}
