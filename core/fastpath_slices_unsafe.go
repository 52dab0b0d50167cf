package core

import (
	"unsafe"

	"github.com/bufsmith/bufsmith/core/internal/build"
	"github.com/bufsmith/bufsmith/core/internal/cache"
	"github.com/bufsmith/bufsmith/core/internal/osmem"
	"github.com/bufsmith/bufsmith/core/internal/pin"
	"github.com/bufsmith/bufsmith/core/internal/prefetch"
)

// These are the hits of plain slices, spelled out for the reason that fastpath_unsafe.go gives. pool_slices.go has the general paths.

// GetSlice lends n bytes. The slice's capacity is its whole slot.
func (p *Pool) GetSlice(n int) ([]byte, error) {
	return inlineSlice(func() ([]byte, error) {
		if build.Race {
			return p.allocateSlice(n)
		}
		id := pin.Enter()
		if uint(id) < cache.MaxPlaces {
			c := cache.HotAt(unsafe.Pointer(p), id).Load()
			s := c.StockAt(p.classes.Of(n) | asTicket)
			if t := ticketOf(s.Newest()); t != nil && c.Countdown != 0 {
				s.Top = *(*uintptr)(s.Cell(s.N - 2)) // the nil in cell -1, if t is the last
				s.N--
				s.Low = min(s.Low, uint32(s.N))
				c.Countdown--
				size := uintptr(s.Size)
				pin.Leave(id)
				t.Lend()
				return t.Bytes(size)[:n], nil
			}
		}
		pin.Leave(id)
		return p.allocateSlice(n)
	})
}

func inlineSlice(body func() ([]byte, error)) ([]byte, error) { return body() }

// TryPutSlice is PutSlice that returns false where that panics.
func (p *Pool) TryPutSlice(s []byte) bool {
	if build.Checked {
		return p.putSlice(s, true)
	}
	// This slot is the next that its class hands out. In a large store it is in no cache, and nor is its ticket, so
	// the two misses may as well overlap.
	prefetch.Ends(osmem.Address(s), uintptr(cap(s)))
	loans := p.group.LoansAt(osmem.Address(s))
	if cap(s) == 0 || loans == nil {
		return p.putSlice(s, true)
	}
	t := loans.Ticket(osmem.Address(s))
	if t == nil || !t.End() {
		return p.putSlice(s, true)
	}
	id := pin.Enter()
	if uint(id) < cache.MaxPlaces {
		if to := cache.HotAt(unsafe.Pointer(p), id).Load().StockAt(p.stocks[loans.Class()] | asTicket); to.N < uint(len(to.Cells)) {
			*(*cache.Entry)(to.Cell(to.N)), to.Top = cache.Entry(t), uintptr(unsafe.Pointer(t))
			to.N++
			pin.Leave(id)
			return true
		}
	}
	pin.Leave(id)
	p.freeTicket(loans.Slot(s), t, true)
	return true
}
