package core

import (
	"sync/atomic"

	"github.com/bufsmith/bufsmith/core/internal/arena"
	"github.com/bufsmith/bufsmith/core/internal/build"
	"github.com/bufsmith/bufsmith/core/internal/cache"
)

// View returns a new buffer on n bytes of h from index i, which the caller has
// checked. The view keeps those bytes alive whatever becomes of h.
func (h *Header) View(i, n int) *Header {
	v := h.Pool().Empty("view")
	v.Data = h.Data[i : i+n : i+n]
	a := v.ownAnnex()
	a.fix(n)
	a.setOwner(h.Hold().owner)
	return v
}

// A Hold keeps a buffer's present memory alive, as a view does, at the cost of a
// count alone. It is not checked for leaks or for a second Drop.
type Hold struct{ owner *Header }

// Hold returns a hold on the memory of h.
//
// It changes nothing that an accessor reads, and several goroutines may run it at
// once, so a buffer that nobody writes can be sliced from all of them.
func (h *Header) Hold() Hold {
	return inline(func() Hold {
		if owner := h.owner(); owner != nil {
			return Hold{owner}.Clone()
		}
		return h.firstHold()
	})
}

// firstHold passes the memory of h to an owner, unless another goroutine does so first.
func (h *Header) firstHold() Hold {
	p := h.Pool()
	owner := p.bareHeader(nil)
	owner.ownAnnex().holds = 2 // h and the caller
	owner.attach(arena.Slot{Span: h.span, Mem: h.Data[:0]})
	if !h.ownAnnex().claimOwner(owner) {
		owner.detach()
		p.recycle(owner, nil)
		return Hold{h.owner()}.Clone()
	}
	h.stock = noStock
	return Hold{owner}
}

// Clone returns another hold on the same memory.
func (k Hold) Clone() Hold {
	atomic.AddInt32(k.count(), 1)
	return k
}

// Shared reports whether there is another hold on the same memory.
func (k Hold) Shared() bool { return atomic.LoadInt32(k.count()) > 1 }

// SlotSize returns how many bytes of a pool's the hold keeps alive. That is 0 for the zero Hold, and for memory that was wrapped.
func (k Hold) SlotSize() int {
	if k.owner == nil || k.owner.span == nil {
		return 0
	}
	return cap(k.owner.Data)
}

// Capped reports whether the memory counts against a cap. It is not for the zero Hold.
func (k Hold) Capped() bool { return k.owner.Pool().Capped() }

// Drop ends the hold. The zero Hold has nothing to end.
func (k Hold) Drop() {
	if k.owner != nil {
		k.drop(nil)
	}
}

func (k Hold) drop(own *cache.Cache) {
	// Nobody else can change a count of one.
	if atomic.LoadInt32(k.count()) == 1 || atomic.AddInt32(k.count(), -1) == 0 {
		k.owner.Pool().free(k.owner, own)
	}
}

func (k Hold) count() *int32 { return &k.owner.annex.Load().holds }

// GetHeld returns n bytes of the pool's, and the only hold on them.
func (p *Pool) GetHeld(n int) (_ []byte, _ Hold, err error) {
	var owner *Header
	if !build.Checked {
		owner = headerOf(p.caches.TryPop(p.classes.Of(n), nil))
	}
	if owner != nil {
		owner.idle = false
	} else if owner, err = p.takeHeader(n); err != nil {
		return nil, Hold{}, err
	}
	owner.ownAnnex().holds = 1
	return owner.Data[:n], Hold{owner}, nil
}
