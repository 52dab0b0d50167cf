package arena

import (
	"github.com/bufsmith/bufsmith/core/internal/osmem"
	"github.com/bufsmith/bufsmith/core/internal/sizeclass"
)

// This file ties the Loans of loans_unsafe.go to spans and to the page map.

// LoansAt returns the only Loans that could have lent a slice which starts at an address, or nil.
func (g *Group) LoansAt(address uintptr) *Loans { return g.pages.get(address) }

// SlotOf returns the slot of a ticket, given its size. It is not for a huge one.
func (g *Group) SlotOf(t *Ticket, size int) Slot {
	mem := t.Bytes(uintptr(size))
	return Slot{g.pages.get(osmem.Address(mem)).Span(), mem[:0]}
}

// Ticket returns the ticket of a slot that the caller holds.
func (s Slot) Ticket() *Ticket {
	l := s.Span.loans.Load()
	if l == nil {
		mu := s.Span.arena.lockOf(s.Span.class)
		mu.Lock()
		l = s.Span.openLoans()
		mu.Unlock()
	}
	return l.Ticket(osmem.Address(s.Mem))
}

// openLoans returns the span's Loans, which it makes if need be. The caller holds the lock of the span's class.
func (s *Span) openLoans() *Loans {
	if l := s.loans.Load(); l != nil {
		return l
	}
	g, start := s.arena.group, osmem.Address(s.mem)
	size, stride, bytes := 0, 0, 1 // bytes reaches the start of the last slot
	if s.chunk == nil {
		s.arena.track(s)
		g.pages.cover(s.mem[:1])
	} else {
		s.chunk.cover(&g.pages)
		if size = g.Geometry.Classes[s.class].Size; g.Geometry.Classes[s.class].Kind != sizeclass.Normal {
			stride, bytes = size, (len(s.mem)/size-1)*size+1
		}
	}
	l := g.pages.get(start)
	if l == nil || l.start != start || int(l.stride) != stride {
		l = newLoans(start, stride, (bytes+frame-1)/frame*frame-1)
	}
	l.serve(s, size)
	g.pages.set(s.mem[:bytes], l)
	s.loans.Store(l)
	return l
}

// cover gives the chunk its entries in the page map, unless it has them.
func (c *chunk) cover(m *pageMap) {
	c.covering.Do(func() {
		m.cover(c.block.Bytes)
		c.covered = true
	})
}

// closeLoans takes a huge block out of the page map, before its addresses go. The caller holds the arena's lock.
func (s *Span) closeLoans() {
	if s.loans.Swap(nil) != nil {
		s.arena.group.pages.uncover(s.huge.block.Bytes[:1])
	}
}
