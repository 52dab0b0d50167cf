package core

// View returns a new buffer on n bytes of h from index i, which the caller has
// checked. The view keeps those bytes alive whatever becomes of h.
func (h *Header) View(i, n int) *Header {
	v := h.pool.Empty("view")
	v.Data = h.Data[i : i+n : i+n]
	v.Fix(n)
	v.owner.Store(h.share())
	return v
}

// A Hold keeps a buffer's present memory alive, as a view does, at the cost of a
// count alone. It is not checked for leaks or for a second Drop.
type Hold struct{ owner *Header }

// Hold returns a hold on the memory of h.
func (h *Header) Hold() Hold { return Hold{h.share()} }

// Clone returns another hold on the same memory.
func (k Hold) Clone() Hold {
	k.owner.holds.Add(1)
	return k
}

// Drop ends the hold.
func (k Hold) Drop() { k.owner.unhold(nil) }

// share returns the owner of h's memory, with one more hold on it.
//
// It changes nothing that an accessor reads, and several goroutines may run it at
// once, so a buffer that nobody writes can be sliced from all of them.
func (h *Header) share() *Header {
	owner := h.owner.Load()
	if owner == nil {
		owner = h.pool.bareHeader(nil)
		owner.holds.Store(2) // h and the caller
		if h.owner.CompareAndSwap(nil, owner) {
			// Nobody reads these before the last hold ends, and the caller's has not.
			if h.span != nil {
				owner.attach(h.span, int(h.index), h.Data[:0])
			}
			h.disown()
			return owner
		}
		h.pool.recycle(owner, nil)
		owner = h.owner.Load()
	}
	owner.holds.Add(1)
	return owner
}

func (h *Header) unhold(own *cache) {
	if h.holds.Add(-1) == 0 {
		h.dispose(own)
	}
}
