package core

import (
	"errors"
	"math"

	"github.com/bufsmith/bufsmith/core/internal/arena"
	"github.com/bufsmith/bufsmith/core/internal/budget"
)

// This file moves a slice to another slot, and changes the size of a huge slot for slices and buffers alike.

// A slot of this size or more that a slice has moved out of goes to its arena, where its pages serve the next larger one. In a cache,
// every class that a slice grows through would stay resident.
const leastOutgrown = 256 << 10

// ResizeSlice returns a slice of length n that starts with the bytes of s, and puts s back unless that is the same slot.
// With an error it returns s, which is still on loan. It panics if s is neither nil nor on loan.
func (p *Pool) ResizeSlice(s []byte, n int) ([]byte, error) {
	var l loan
	switch {
	case s == nil:
		return p.GetSlice(n)
	case !p.findLoan(s, false, &l):
		panic(errNotOnLoan)
	case n < 0:
		return s, badSize("length", n, math.MaxInt)
	}
	size, class := cap(l.Mem), p.classes.Of(n)
	if l.Span.Class() == NoClass && class == NoClass {
		if resized, err := p.resizeHugeSlice(s, n); !errors.Is(err, arena.ErrMustCopy) {
			return resized, err
		}
	} else if n <= size && (n > size/2 || class == l.Span.Class()) {
		return l.Mem[:n], nil
	}
	next, err := p.moveSlice(size, n, class)
	switch {
	case err == nil:
		Copy(next, s)
		if !p.putSlice(s, size < leastOutgrown) {
			panic(errNotOnLoan)
		}
		return next, nil
	case n <= size: // moving would only have saved memory
		return l.Mem[:n], nil
	}
	return s, err
}

// moveSlice returns the slice that one of the given size is to be copied to.
func (p *Pool) moveSlice(size, n int, class uint8) ([]byte, error) {
	if class == NoClass {
		if roomy := p.group.Headroom(size, n); roomy > n {
			if s, err := p.GetSlice(roomy); err == nil {
				s, _ = p.resizeHugeSlice(s, n) // if that fails, the slot stays larger
				return s[:n], nil
			}
		}
	}
	return p.GetSlice(n)
}

// resizeHugeSlice is ResizeSlice by way of resizeHuge.
func (p *Pool) resizeHugeSlice(s []byte, n int) (_ []byte, err error) {
	var l loan
	if !p.findLoan(s, true, &l) { // the ticket changes if the pages move
		panic(errNotOnLoan)
	}
	l.Slot, err = p.resizeHuge(l.Slot, n, true)
	l.ticket = l.Ticket()
	if mem := p.startLoan(&l); err == nil {
		s = mem[:n]
	}
	return s, err
}

// resizeHuge is [arena.Group.Resize] with all that a request does at the cap. With an error it returns the slot as it was. If the
// slot was to shrink, its end may have been scrubbed by then.
func (p *Pool) resizeHuge(slot arena.Slot, size int, mayMove bool) (_ arena.Slot, err error) {
	span, more := slot.Span, size-cap(slot.Mem)
	if more <= 0 {
		if p.pooled { // else the slot is new, and must stay zero
			p.scrubPart(span, slot.Bytes()[size:])
		}
		slot, err = p.group.Resize(span, size, false)
		p.caches.LetGo(nil)
		return slot, err
	}
	if err = p.group.Budget.Admit(more); err != nil {
		return slot, p.refuse(err, size)
	}
	slot, err = p.group.Resize(span, size, mayMove)
	if budget.AtCap(err) {
		err = p.reclaim(err, more, nil, func() (err error) {
			slot, err = p.group.SqueezeResize(span, size, mayMove)
			return err
		})
	}
	if err != nil {
		p.caches.LetGo(nil) // what the system refused had been counted for a moment
		return slot, p.refuse(err, size)
	}
	p.group.Budget.Granted(more)
	return slot, nil
}

// CompactSlice returns s, or else a copy in a fuller subpage, having put s back. It panics if s is neither nil nor on loan.
func (p *Pool) CompactSlice(s []byte) []byte {
	var l loan
	switch {
	case s == nil:
		return nil
	case !p.findLoan(s, false, &l):
		panic(errNotOnLoan)
	case !l.Span.IsSubpage():
		return l.Mem[:len(s)]
	}
	if p.caches.Loosen(l.Span.Arena(), l.Span.Class()|asTicket); !l.Span.Sparse() {
		return l.Mem[:len(s)]
	}
	to, found := l.Denser()
	if !found {
		return l.Mem[:len(s)]
	}
	if !p.findLoan(s, true, &l) {
		p.freeSlot(to)
		panic(errNotOnLoan)
	}
	copy(to.Bytes(), l.Bytes())
	p.freeTicket(l.Slot, l.ticket, false) // a cache would hand it out again
	return p.startLoan(&loan{to, to.Ticket(), l.record})[:len(s)]
}
