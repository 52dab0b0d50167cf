package core

import (
	"context"
	"fmt"
	"sync/atomic"

	"github.com/bufsmith/bufsmith/core/internal/build"
	"github.com/bufsmith/bufsmith/core/internal/osmem"
)

// A plain slice has no handle, so Pool.loans finds its header by the address of its
// slot. The entry stays for as long as the header has that slot, which spares a cache
// hit the map's lock.
//
// annex.loan is 0 if there is no entry, the address while the slice is out, and otherwise
// returned. PutSlice changes it with a compare-and-swap, so only one of two can succeed.
const returned = 1

// GetSlice lends n bytes. The slice's capacity is its whole slot.
func (p *Pool) GetSlice(n int) ([]byte, error) { return p.lend(p.GetClass(p.classes.Of(n), n)) }

// GetSliceContext is GetSlice by way of [Pool.GetContext].
func (p *Pool) GetSliceContext(ctx context.Context, n int) ([]byte, error) {
	return p.lend(p.GetContext(ctx, n))
}

func (p *Pool) lend(h *Header, _ uint32, err error) ([]byte, error) {
	if err != nil {
		return nil, err
	}
	addr, a := osmem.Address(h.Data), h.annex.Load()
	if atomic.LoadUintptr(&a.loan) == 0 {
		a = h.ownAnnex()
		p.loans.Put(addr, h)
	}
	if build.Race {
		atomic.StoreUintptr(&a.loan, addr)
	} else {
		a.loan = addr // only a wrong PutSlice could be looking
	}
	return h.Data, nil
}

// PutSlice takes back a slice that starts where one from GetSlice did, and ignores
// nil. It panics on any other, and changes nothing.
func (p *Pool) PutSlice(s []byte) {
	if !p.TryPutSlice(s) {
		panic(errNotOnLoan)
	}
}

var errNotOnLoan = fmt.Errorf("%w: it is foreign, starts inside a slice that is, or was already put back", ErrForeign)

// TryPutSlice is PutSlice that returns false where that panics.
func (p *Pool) TryPutSlice(s []byte) bool {
	addr := osmem.Address(s)
	h := p.loans.Guess(addr)
	// A slice with no capacity may have been cut from anywhere in its slot, and
	// still points at the start.
	if cap(s) == 0 || !h.endLoan(addr) {
		if s == nil {
			return true
		}
		if h = p.loans.Get(addr); cap(s) == 0 || !h.endLoan(addr) {
			return false
		}
	}
	if build.Checked {
		h.Release(h.Gen)
	} else {
		h.ReleaseCurrent()
	}
	return true
}

func (h *Header) endLoan(addr uintptr) bool {
	return h != nil && atomic.CompareAndSwapUintptr(&h.annex.Load().loan, addr, returned)
}

// indexed reports whether the header has an entry.
func (h *Header) indexed() bool { return atomic.LoadUintptr(&h.annex.Load().loan) != 0 }

// unindex removes the header's entry, if it has one.
func (h *Header) unindex() {
	if h.indexed() {
		atomic.StoreUintptr(&h.annex.Load().loan, 0)
		h.Pool().loans.Delete(osmem.Address(h.Data))
	}
}
