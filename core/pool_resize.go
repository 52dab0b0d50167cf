package core

import (
	"errors"
	"math"

	"github.com/bufsmith/bufsmith/core/internal/arena"
	"github.com/bufsmith/bufsmith/core/internal/budget"
	"github.com/bufsmith/bufsmith/core/internal/build"
	"github.com/bufsmith/bufsmith/core/internal/proxy"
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
		panic(p.notOnLoan(s))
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
			panic(p.notOnLoan(s))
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
		panic(p.notOnLoan(s))
	}
	l.Slot, err = p.resizeHuge(l.Slot, n, true)
	l.ticket = nil
	l.record.Resize(cap(l.Mem))
	if mem := p.startLoan(&l); err == nil {
		s = mem[:n]
	}
	return s, err
}

// resizeHuge is [arena.Group.Resize] with all that a request does at the cap. With an error it returns the slot as it was. If the
// slot was to shrink, its end may have been scrubbed by then.
func (p *Pool) resizeHuge(slot arena.Slot, size int, mayMove bool) (arena.Slot, error) {
	if size <= cap(slot.Mem) && p.pooled { // else the slot is new, and must stay zero
		p.scrubPart(slot.Span, slot.Bytes()[size:])
	}
	type (
		args struct {
			*Pool
			slot    arena.Slot
			size    int
			mayMove bool
		}
		results struct {
			slot arena.Slot
			err  error
		}
	)
	got := proxy.Call(func(a args) (r results) {
		if r.slot, r.err = a.resizeBlock(a.slot, a.size, a.mayMove); proxy.On() {
			a.removeDouble(a.slot)
			a.addDouble(r.slot, false)
		}
		return r
	}, args{p, slot, size, mayMove})
	return got.slot, got.err
}

func (p *Pool) resizeBlock(slot arena.Slot, size int, mayMove bool) (_ arena.Slot, err error) {
	span, more := slot.Span, size-cap(slot.Mem)
	if more <= 0 {
		slot, err = p.group.Resize(span, size, false)
		p.caches.LetGo(nil)
		return slot, err
	}
	if err = p.group.Budget.Admit(more); err != nil {
		return slot, p.explain(err, size)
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
		return slot, p.explain(err, size)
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
		panic(p.notOnLoan(s))
	}
	to := p.denser(l.Slot)
	if to.Span == nil {
		return l.Mem[:len(s)]
	}
	if build.Debug {
		p.claim(to)
	}
	if !p.findLoan(s, true, &l) {
		p.freeTicket(to, nil, false)
		panic(p.notOnLoan(s))
	}
	copy(to.Bytes(), l.Bytes())
	p.freeTicket(l.Slot, l.ticket, false) // a cache would hand it out again
	return p.startLoan(&loan{to, nil, l.record})[:len(s)]
}

// denser returns a slot for the content of another to move to, or the zero Slot.
func (p *Pool) denser(slot arena.Slot) arena.Slot {
	if !proxy.On() {
		return p.denserSlot(slot)
	}
	type args struct {
		*Pool
		slot arena.Slot
	}
	return proxy.Call(func(a args) arena.Slot {
		to := a.denserSlot(a.slot) // which goes by the span and the size alone
		if to.Span != nil {
			to = a.addDouble(to, false)
		}
		return to
	}, args{p, slot})
}

func (p *Pool) denserSlot(slot arena.Slot) arena.Slot {
	if s := slot.Span; s.IsSubpage() {
		if p.caches.Loosen(s.Arena(), s.Class()|asTicket); s.Sparse() {
			if to, found := slot.Denser(); found {
				return to
			}
		}
	}
	return arena.Slot{}
}
