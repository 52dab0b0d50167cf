package core

import (
	"context"
	"fmt"
	"sync"

	"github.com/bufsmith/bufsmith/core/internal/arena"
	"github.com/bufsmith/bufsmith/core/internal/osmem"
)

// A plain slice has no header while it is on loan. GetSlice takes a header with its slot as for any buffer, marks
// the slot in its span's [arena.Loans], and stocks the header again as a bare one. PutSlice finds the mark by
// the slice's address, and gives the slot to a bare header. From there on it is released as any buffer is, so the
// caches, the cap and the statistics need not know of slices.
//
// A huge slice, and one that the leak detector watches, keep their headers instead.

// heldLoans are the headers of those slices, by address.
type heldLoans struct {
	mu      sync.Mutex
	headers map[uintptr]*Header
}

func (l *heldLoans) add(h *Header) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.headers == nil {
		l.headers = make(map[uintptr]*Header)
	}
	l.headers[osmem.Address(h.Data)] = h
}

// take removes the header of a slice, and returns it or nil.
func (l *heldLoans) take(s []byte) *Header {
	l.mu.Lock()
	defer l.mu.Unlock()
	h := l.headers[osmem.Address(s)]
	delete(l.headers, osmem.Address(s))
	return h
}

// allocateSlice is the general case of GetSlice.
//
//go:noinline
func (p *Pool) allocateSlice(n int) ([]byte, error) { return p.lend(p.allocate(n, nil)) }

// GetSliceContext is GetSlice by way of [Pool.GetContext].
func (p *Pool) GetSliceContext(ctx context.Context, n int) ([]byte, error) {
	return p.lend(p.GetContext(ctx, n))
}

// lend turns the results of Get into those of GetSlice.
func (p *Pool) lend(h *Header, _ uint32, err error) ([]byte, error) {
	if err != nil {
		return nil, err
	}
	mem := h.Data
	if h.record() != nil || h.span.Class() == NoClass {
		p.held.add(h)
		return mem, nil
	}
	h.close() // no handle has seen it, so its generation may stay
	h.detach().Span.OpenLoans().Lend(mem)
	p.recycle(h, nil)
	return mem, nil
}

// PutSlice takes back a slice that starts where one from GetSlice did, and ignores
// nil. It panics on any other, and changes nothing.
func (p *Pool) PutSlice(s []byte) {
	if !p.TryPutSlice(s) {
		panic(errNotOnLoan)
	}
}

var errNotOnLoan = fmt.Errorf("%w: it is foreign, starts inside a slice that is, or was already put back", ErrForeign)

// freeSlot releases a slot whose loan has ended.
func (p *Pool) freeSlot(slot arena.Slot) {
	c, id := p.caches.acquire(nil)
	h := c.stockBare(1).pop() // this is no allocation, so it is not counted as one
	p.caches.yield(c, id)
	h.attach(slot)
	p.free(h, nil)
}

func (p *Pool) putHeld(s []byte) bool {
	h := p.held.take(s)
	if h != nil {
		h.Release(h.Gen)
	}
	return h != nil
}
