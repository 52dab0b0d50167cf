package arena

import (
	"slices"

	"github.com/bufsmith/bufsmith/core/internal/budget"
	"github.com/bufsmith/bufsmith/core/internal/sizeclass"
)

// A spareBlock is a huge block that waits for the next huge request.
type spareBlock struct {
	span *Span
	idle Age
}

// smallSpares is how many bytes of spare blocks may stay beside a request that none of them suits.
// That lets a few sizes take turns, while a buffer that grows to gigabytes leaves no trail.
const smallSpares = 64 << 20

// AllocHuge returns a slot of exactly size bytes, in a block of its own.
func (a *Arena) AllocHuge(size int) (Slot, error) {
	s, err := a.group.hugeSpan(size)
	if err != nil {
		return Slot{}, err
	}
	s.arena = a
	a.mu.Lock()
	a.hugeAllocs++
	a.hugeBytes += int64(size)
	a.mu.Unlock()
	return Slot{s, s.mem[:0:size]}, nil
}

// FreeHuge takes back a slot from AllocHuge.
func (g *Group) FreeHuge(slot Slot) {
	s, a := slot.Span, slot.Span.arena
	if g.KeepHuge {
		s.reused = true
		g.mu.Lock()
		g.blocks = append(g.blocks, spareBlock{span: s})
		g.mu.Unlock()
	} else {
		g.dropBlock(s)
	}
	a.mu.Lock()
	a.hugeFrees++
	a.hugeBytes -= int64(cap(slot.Mem))
	a.mu.Unlock()
}

func (g *Group) hugeSpan(size int) (*Span, error) {
	if g.KeepHuge {
		if s := g.takeBlock(size); s != nil {
			return s, nil
		}
	}
	if len(g.Geometry.Classes) > 0 {
		// The block would otherwise be stacked on spare chunks that it cannot use.
		left := size
		for _, a := range g.Arenas {
			left = a.dropSpares(left, 1)
		}
	}
	b, err := g.Budget.Get(size)
	if err != nil {
		return nil, err
	}
	return &Span{mem: b.Bytes, mapping: &b.Mapping, class: sizeclass.None}, nil
}

// takeBlock returns the smallest spare block that size fills at least half of. Under a cap it must
// fill all, since the rest could be what another request lacks. If there is none, takeBlock makes
// way for a new block and returns nil.
func (g *Group) takeBlock(size int) *Span {
	slack := size
	if g.Budget.Limit > 0 {
		slack = 0
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	best := -1
	for i, b := range g.blocks {
		if extra := len(b.span.mem) - size; extra >= 0 && extra <= slack {
			best, slack = i, extra
		}
	}
	if best >= 0 {
		s := g.blocks[best].span
		g.blocks = slices.Delete(g.blocks, best, best+1)
		return s
	}
	for spare := g.spareBlockBytes(); size > 0 && spare > smallSpares; g.blocks = slices.Delete(g.blocks, 0, 1) {
		s := g.blocks[0].span
		size, spare = size-len(s.mem), spare-int64(len(s.mem))
		g.dropBlock(s)
	}
	return nil
}

// spareBlockBytes is for a caller that holds g.mu.
func (g *Group) spareBlockBytes() (n int64) {
	for _, b := range g.blocks {
		n += int64(len(b.span.mem))
	}
	return n
}

// sweepBlocks ages the spare blocks, and reports whether any remain.
func (g *Group) sweepBlocks(elapsed Age) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	for i := range g.blocks {
		g.blocks[i].idle += elapsed
	}
	for len(g.blocks) > 0 && g.blocks[0].idle > Idle {
		g.dropBlock(g.blocks[0].span)
		g.blocks = slices.Delete(g.blocks, 0, 1)
	}
	return len(g.blocks) > 0
}

func (g *Group) dropBlock(s *Span) { g.Budget.Put(budget.Block{Bytes: s.mem, Mapping: *s.mapping}) }
