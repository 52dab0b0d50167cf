package core

import (
	"errors"

	"github.com/bufsmith/bufsmith/core/internal/arena"
	"github.com/bufsmith/bufsmith/core/internal/osmem"
)

// This file is how a huge buffer grows without a copy.

// Below this size, copying an unpooled buffer costs less than the alternatives.
const leastStretched = 4 << 20

func (p *Pool) stretches(size int) bool {
	return p.classes.Of(size) == NoClass && (p.pooled || size > leastStretched)
}

// resizeSlot gives the huge slot of h a larger size; see [arena.Group.Resize]. It leaves the capacity as it is.
func (h *Header) resizeSlot(size int, mayMove bool) error {
	p, holder := h.Pool(), h
	if owner := h.owner(); owner != nil {
		holder = owner
	}
	if size <= cap(h.Data) || !p.stretches(size) || h.shared() || cap(holder.Data) != cap(h.Data) || holder.span != h.span {
		return arena.ErrMustCopy
	}
	slot, err := p.resizeHuge(holder.held(), size, mayMove)
	if err == nil {
		n := len(h.Data)
		holder.Data = slot.Mem
		h.Data, h.Sealed = slot.Mem[:n], false
		h.record().Resize(cap(h.Data))
	}
	return err
}

// stretch is move for a buffer in a huge slot, if the slot itself can grow. It reports whether it has.
func (h *Header) stretch(capacity int, tail []byte) (done bool, err error) {
	offset, size := osmem.Address(tail)-osmem.Address(h.Data), cap(h.Data)
	if err = h.resizeSlot(capacity, true); errors.Is(err, arena.ErrMustCopy) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	if offset < uintptr(size) { // it has moved with the rest
		tail = h.slot()[offset:][:len(tail)]
	}
	Copy(h.slot()[min(h.Writer(), capacity):], tail)
	h.Data = h.Data[:capacity]
	return true, nil
}

// Extend prepares a huge buffer for a Fill of n bytes, so that it need not be copied there. The buffer's bytes may
// get another address, so it is not for a caller that could be about to read them.
func (h *Header) Extend(n int) {
	if h.span != nil && h.span.Class() == NoClass {
		if capacity, moves, _ := h.roomFor(n); moves {
			_ = h.resizeSlot(capacity, true) // Fill meets any error again
		}
	}
}

// roomyHeader returns a header for a buffer to move to, whose huge slot can then grow in place. It returns nil if that
// is not called for, or fails.
func (p *Pool) roomyHeader(have, size int) *Header {
	if size <= have || !p.stretches(size) {
		return nil
	}
	roomy := min(p.group.Headroom(have, size), MaxCapacity)
	if roomy == size {
		return nil
	}
	h, err := p.takeHeader(roomy)
	if err != nil {
		return nil
	}
	slot, _ := p.resizeHuge(h.held(), size, false) // if that fails, the slot stays larger
	h.attach(slot)
	return h
}
