package arena

import (
	"errors"

	"github.com/bufsmith/bufsmith/core/internal/budget"
)

// This file is how a huge slot changes its size without a copy.

// ErrMustCopy says that a huge slot cannot have a size where it is, and that its pages cannot move.
var ErrMustCopy = errors.New("the bytes must be copied to another slot")

// cutsTails reports whether a tail can stop counting when the cap needs its room.
func (g *Group) cutsTails() bool { return g.Budget.Granule > 0 && !g.locked.Load() }

// MostTail returns the longest tail that a slot of the given size may get. A tail that cannot be cut could be what another
// request lacks, so all those together take only a small part of a cap.
func (g *Group) MostTail(size int) int {
	const parts = 32
	if g.Budget.Limit == 0 || g.cutsTails() {
		return size
	}
	return int(max(min(int64(size), g.Budget.Limit/parts-g.tails.Load()), 0))
}

// Headroom returns how many bytes to ask for when a slot of have bytes grows to a huge size. Growing by at least a quarter keeps
// many small steps from costing much.
func (g *Group) Headroom(have, size int) int {
	tail := int64(min(max(have/4-(size-have), 0), g.MostTail(size)))
	if g.Budget.Limit > 0 {
		tail = min(tail, max(g.Budget.Room()-int64(size), 0)/2)
	}
	return max(size+int(tail), size) // the sum may overflow
}

// Resize gives a huge slot another size, and keeps its bytes. If mayMove is set, their address may change, and the old addresses then
// read as zeros until the slot moves again or is freed. An error is [ErrMustCopy] or one from the budget, and the slot is
// then as it was.
func (g *Group) Resize(s *Span, size int, mayMove bool) (_ Slot, err error) {
	a, h := s.arena, s.huge
	a.mu.Lock()
	defer a.mu.Unlock()
	have := len(s.mem)
	a.closeHuge(s)
	switch {
	case size > len(h.block.Bytes):
		if err = ErrMustCopy; mayMove && g.Budget.Grow != nil {
			err = a.moveBlock(s, size, g.Headroom(have, size))
		}
	case size > h.counted:
		if err = g.Budget.Recount(h.block, h.block.Bytes[h.counted:size], size-h.counted); err == nil {
			h.counted = size
		}
	case size < have && h.counted-size > g.MostTail(size) && !a.cutTail(h, size):
		err = ErrMustCopy
	}
	if err != nil {
		size = have
	}
	a.openHuge(s, size)
	return Slot{s, s.mem[:0]}, err
}

// moveBlock moves the pages of a block to one of want bytes, or at least of size. The caller holds a.mu.
func (a *Arena) moveBlock(s *Span, size, want int) error {
	b, h := a.group.Budget, s.huge
	if b.Charge(want-h.counted) != nil {
		if err := b.Charge(size - h.counted); err != nil {
			return err
		}
		want = size
	}
	grown, ok := b.Grow(h.block, want)
	if !ok {
		b.Refund(want - h.counted)
		return ErrMustCopy
	}
	s.closeLoans()
	b.Put(h.left, 0)
	h.left, h.block, h.counted = h.block, grown, want
	return nil
}

// cutTail stops counting the bytes of a block beyond size, and reports whether it could. The caller holds a.mu, and
// corrects Group.tails.
func (a *Arena) cutTail(h *hugeBlock, size int) bool {
	g := a.group
	if !g.cutsTails() {
		return false
	}
	// The granule that the slot ends in stays, and so does one that the block ends in.
	granules := func(n int) int { return (n + g.Budget.Granule - 1) / g.Budget.Granule * g.Budget.Granule }
	end := min(granules(h.counted), len(h.block.Bytes)/g.Budget.Granule*g.Budget.Granule)
	start := min(granules(size), end)
	if !g.Budget.Discount(h.block, h.block.Bytes[start:end], h.counted-size) {
		g.locked.Store(true)
		return false
	}
	if h.counted = size; h.used > granules(size) {
		clear(h.block.Bytes[end:max(h.used, end)])
		a.resident -= int64(h.used - granules(size))
		h.used = granules(size)
	}
	return true
}

// cutTails cuts about n bytes of the tails of live blocks, and returns how many. The caller holds a.mu.
func (a *Arena) cutTails(n int64) (cut int64) {
	if n <= 0 || a.group.tails.Load() == 0 {
		return 0
	}
	for s := range a.tracked {
		h := s.huge
		if tail := int64(h.counted - len(s.mem)); cut < n && tail > 0 && a.cutTail(h, len(s.mem)) {
			a.group.tails.Add(-tail)
			cut += tail
		}
	}
	return cut
}

// SqueezeResize is Resize for a slot that the cap has refused to let grow. It gives back as much free memory as that takes.
func (g *Group) SqueezeResize(s *Span, size int, mayMove bool) (slot Slot, err error) {
	for wanted := int64(size - len(s.mem)); ; {
		if slot, err = g.Resize(s, size, mayMove); !budget.AtCap(err) || !g.makeRoom(wanted, wanted) {
			return slot, err
		}
	}
}
