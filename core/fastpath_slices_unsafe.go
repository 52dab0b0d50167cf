package core

import (
	"unsafe"

	"github.com/bufsmith/bufsmith/core/internal/build"
	"github.com/bufsmith/bufsmith/core/internal/osmem"
	"github.com/bufsmith/bufsmith/core/internal/pin"
	"github.com/bufsmith/bufsmith/core/internal/prefetch"
)

// These are the hits of plain slices, spelled out for the reason that fastpath_unsafe.go gives. Each moves one header
// between the stock of a class and that of bare headers. pool_slices.go explains why, and has the general paths.

// GetSlice lends n bytes. The slice's capacity is its whole slot.
func (p *Pool) GetSlice(n int) ([]byte, error) {
	return inlineSlice(func() ([]byte, error) {
		id := pin.Enter()
		if uint(id) < maxPlaces {
			c := p.hotAt(id).Load()
			from, to := c.stockAt(p.classes.Of(n)), c.stockAt(bare)
			if h := from.newest(); h != nil && c.countdown != 0 && to.n < uint(len(to.cells)) {
				if loans, mem := h.span.Loans(), h.Data; loans != nil {
					loans.Lend(mem)
					c.countdown--
					from.top = *(*uintptr)(from.cell(from.n - 2)) // the nil in cell -1, if h is the last
					from.n--
					h.span, h.Data, *(**Header)(to.cell(to.n)) = nil, nil, h
					h.stock, to.top = noStock, uintptr(unsafe.Pointer(h))
					to.n++
					pin.Leave(id)
					return mem[:n], nil
				}
			}
		}
		pin.Leave(id)
		return p.allocateSlice(n)
	})
}

func inlineSlice(body func() ([]byte, error)) ([]byte, error) { return body() }

// TryPutSlice is PutSlice that returns false where that panics.
func (p *Pool) TryPutSlice(s []byte) bool {
	// This slot is the next that its class hands out. In a large store it is in no cache, and nor is its loan, so
	// the two misses may as well overlap.
	if cap(s) <= prefetch.Span {
		prefetch.Ends(osmem.Address(s), uintptr(cap(s)))
	}
	// A slice with no capacity may have been cut from anywhere in its slot, and still points at the start.
	loans := p.group.LoansAt(s)
	if cap(s) == 0 || loans == nil || !loans.End(s) {
		return s == nil || cap(s) > 0 && p.putHeld(s)
	}
	slot, stock := loans.Slot(s), p.caches.stocks[loans.Class()]
	id := pin.Enter()
	if uint(id) < maxPlaces && !build.Debug {
		c := p.hotAt(id).Load()
		from, to := c.stockAt(bare), c.stockAt(stock)
		if h := from.newest(); h != nil && to.n < uint(len(to.cells)) {
			from.top = *(*uintptr)(from.cell(from.n - 2)) // the nil in cell -1, if h is the last
			from.n--
			h.span, h.Data, *(**Header)(to.cell(to.n)) = slot.Span, slot.Mem, h
			h.stock, h.idle, to.top = stock, false, uintptr(unsafe.Pointer(h))
			to.n++
			pin.Leave(id)
			return true
		}
	}
	pin.Leave(id)
	p.freeSlot(slot)
	return true
}
