package core

import (
	"fmt"
	"math"
	"sync"

	"github.com/bufsmith/bufsmith/core/internal/arena"
	"github.com/bufsmith/bufsmith/core/internal/build"
	"github.com/bufsmith/bufsmith/core/internal/cache"
	"github.com/bufsmith/bufsmith/core/internal/callsite"
	"github.com/bufsmith/bufsmith/core/internal/leak"
	"github.com/bufsmith/bufsmith/core/internal/osmem"
	"github.com/bufsmith/bufsmith/core/internal/proxy"
)

// This file is the general paths of plain slices. A slice has no header, whether it is on loan or free. Its slot's
// [arena.Ticket] says that it is on loan, and is found by the slice's address.

// A loan is a slice that the pool has lent.
type loan struct {
	arena.Slot
	ticket *arena.Ticket
	record *leak.Record // nil unless the leak detector watches the slice
}

// sampledSlices has the records of the slices that the leak detector watches, by ticket. A record takes the place of the
// ticket's own mark, so the fast path of Put leaves such a slice to the general one.
type sampledSlices struct {
	mu      sync.Mutex
	records map[*arena.Ticket]*leak.Record
}

func (s *sampledSlices) add(t *arena.Ticket, r *leak.Record) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.records == nil {
		s.records = make(map[*arena.Ticket]*leak.Record)
	}
	s.records[t] = r
}

// find returns the record of a ticket, or nil. It removes that if asked to.
func (s *sampledSlices) find(t *arena.Ticket, remove bool) *leak.Record {
	s.mu.Lock()
	defer s.mu.Unlock()
	r := s.records[t]
	if remove {
		delete(s.records, t)
	}
	return r
}

// allocateSlice is the general case of GetSlice.
//
//go:noinline
func (p *Pool) allocateSlice(n int) ([]byte, error) {
	if n < 0 {
		return nil, badSize("length", n, math.MaxInt)
	}
	g, err := p.take(request{n, asTicket, nil})
	return p.lend(&g, err, n)
}

// lend turns the results of take into those of GetSlice.
func (p *Pool) lend(g *grant, err error, n int) ([]byte, error) {
	if err != nil {
		return nil, err
	}
	l := loan{Slot: g.slot, ticket: ticketOf(g.entry)}
	if l.ticket != nil {
		l.Slot = p.slotOf(p.classes.Of(n), g.entry)
	}
	if build.Debug {
		p.claim(l.Slot)
	}
	if g.sample.Wanted() {
		l.record = p.detector.NewRecord()
		l.record.Begin(leak.Beginning{Stack: callsite.Capture(), Sample: g.sample, Kind: "slice", Capacity: n, Bytes: cap(l.Mem)})
	} else if proxy.On() { // its double is on loan already
		return l.Mem[:n], nil
	}
	return p.startLoan(&l)[:n], nil
}

// startLoan marks a slot as lent, and returns it. It finds the ticket if l has none.
func (p *Pool) startLoan(l *loan) []byte {
	if proxy.On() {
		p.startDoubleLoan(l)
		return l.Mem
	}
	if l.ticket == nil {
		l.ticket = l.Ticket()
	}
	if l.record != nil {
		p.sampled.add(l.ticket, l.record)
	} else {
		l.ticket.Lend()
	}
	return l.Mem
}

// findLoan reports whether a slice on loan starts where s does, and then sets l to it. If end is set it also ends the loan, which
// only one call can do.
func (p *Pool) findLoan(s []byte, end bool, l *loan) bool {
	if cap(s) == 0 { // it may have been cut from anywhere in its slot, and still points at the start
		return false
	}
	if proxy.On() {
		return p.findDoubleLoan(s, end, l)
	}
	loans := p.group.LoansAt(osmem.Address(s))
	if loans == nil {
		return false
	}
	t := loans.Ticket(osmem.Address(s))
	switch {
	case t == nil:
		return false
	case end && t.End(), !end && t.OnLoan():
		l.record = nil
	default:
		if l.record = p.sampled.find(t, end); l.record == nil {
			return false
		}
	}
	l.Slot, l.ticket = loans.Slot(s), t
	return true
}

// PutSlice takes back a slice that starts where one from GetSlice did, and ignores
// nil. It panics on any other, and changes nothing.
func (p *Pool) PutSlice(s []byte) {
	if !p.TryPutSlice(s) {
		panic(p.notOnLoan(s))
	}
}

var errNotOnLoan = fmt.Errorf("%w: it is foreign, starts inside a slice that is, or was already put back", ErrForeign)

// putSlice is the general case of TryPutSlice. Here and below, cached says whether a cache may keep the slot.
func (p *Pool) putSlice(s []byte, cached bool) bool {
	var l loan
	if !p.findLoan(s, true, &l) {
		return s == nil
	}
	if l.record != nil {
		l.record.End()
	}
	p.freeTicket(l.Slot, l.ticket, cached)
	return true
}

// freeTicket gives up a slot whose loan has ended.
func (p *Pool) freeTicket(slot arena.Slot, t *arena.Ticket, cached bool) {
	if p.scrub(slot); build.Debug || proxy.On() {
		p.freeChecked(slot, nil, cached)
		return
	}
	if class := slot.Span.Class(); cached && p.caches.Keeps(class, nil) {
		p.caches.Put(class|asTicket, cache.Entry(t), nil)
	} else {
		p.freeSlot(slot, 0)
	}
	p.caches.LetGo(nil)
}

// SliceSize returns the capacity of the slice on loan that starts where s does, or 0 if there is none.
func (p *Pool) SliceSize(s []byte) int {
	var l loan
	p.findLoan(s, false, &l)
	return cap(l.Mem)
}

// GetZeroedSlice is GetSlice whose bytes, up to the capacity, are zero.
func (p *Pool) GetZeroedSlice(n int) ([]byte, error) {
	s, err := p.GetSlice(n)
	if cap(s) < osmem.PageSize() {
		clear(s[:cap(s)])
		return s, err
	}
	if proxy.On() {
		p.clearPart(nil, s[:cap(s)])
		return s, nil
	}
	slot := p.group.LoansAt(osmem.Address(s)).Slot(s)
	p.group.Zero(slot.Span, s[:slot.Stale()])
	return s, nil
}
