package core

import (
	"github.com/bufsmith/bufsmith/core/internal/build"
	"github.com/bufsmith/bufsmith/core/internal/cache"
	"github.com/bufsmith/bufsmith/core/internal/pin"
)

// release is the general case of Release. Here and below, own is the caller's own cache, or
// nil to use that of the current P.
func (h *Header) release(gen uint32, own *cache.Cache) bool {
	return h.releaseTo(fresh(gen)+1, gen, own)
}

// releaseCurrent is the general case of ReleaseCurrent.
func (h *Header) releaseCurrent(own *cache.Cache) bool {
	if build.Checked {
		return h.releaseTo(retired, h.CurrentGen(), own)
	}
	return h.release(h.CurrentGen(), own)
}

func (h *Header) releaseTo(next uint64, gen uint32, own *cache.Cache) bool {
	if build.Debug || gen >= lastGen {
		next = retired
	}
	if !h.unref(gen, next) {
		return false
	}
	if build.Debug {
		h.ownAnnex().released.Set()
	}
	h.dispose(own)
	return true
}

// leaveAndDispose ends a pinned section, and is then dispose. The header of a view or a composite has no
// slot, so the same section can stock it. id comes first because the fast paths have it in that register.
func leaveAndDispose(id int, h *Header) {
	a := h.annex.Load()
	s := a.pool.caches.Hot(id).StockAt(bare)
	if h.span != nil || a.record != nil || !s.HasRoom() {
		pin.Leave(id)
		h.dispose(nil)
		return
	}
	hold := Hold{a.loadOwner()}
	if h.Data = nil; hold.owner != nil {
		a.setOwner(nil)
	}
	h.untune()
	s.Push(h.entry())
	pin.Leave(id)
	hold.Drop()
}

// dispose sends a closed header and its memory to where each is used next.
//
// Only now may own be compared with the header's pool: until the last release, the
// holder of another reference could be moving the buffer.
func (h *Header) dispose(own *cache.Cache) {
	p := h.Pool()
	if !own.Serves(&p.caches) {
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
		carrier := p.bareHeader(own)
		carrier.swapMemory(h)
		p.recycle(h, own)
		p.free(carrier, own)
	default:
		p.free(h, own)
	}
}
