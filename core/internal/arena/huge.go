package arena

import (
	"slices"

	"github.com/bufsmith/bufsmith/core/internal/budget"
	"github.com/bufsmith/bufsmith/core/internal/sizeclass"
)

// A hugeBlock is the block of a huge span. The slot is its front, and the counted bytes beyond that are its tail, which lets
// the slot grow in place and lets a spare block serve a smaller request. Its arena's lock guards it.
//
//	len(span.mem) ≤ counted ≤ len(block.Bytes)
//	the bytes from used on are zero, and are not resident unless the block is locked in memory
type hugeBlock struct {
	block         budget.Block
	counted, used int
	stale         int          // what used was when the slot last grew; see [Slot.Stale]
	left          budget.Block // the addresses that it has last moved from; see huge_resize.go
	idle          Age          // while it is spare
}

// smallSpares is how many bytes of spare blocks may stay beside a request that none of them suits.
// That lets a few sizes take turns, while a buffer that grows to gigabytes leaves no trail.
const smallSpares = 64 << 20

// AllocHuge returns a slot of exactly size bytes, in a block of its own. A spare block stays with its arena, which
// may be another one.
func (a *Arena) AllocHuge(size int) (Slot, error) {
	g := a.group
	if s := a.takeSpare(size); s != nil {
		return Slot{s, s.mem[:0]}, nil
	}
	for _, other := range g.Arenas {
		if other == a {
			continue
		}
		if s := other.takeSpare(size); s != nil {
			return Slot{s, s.mem[:0]}, nil
		}
	}
	g.makeWay(size)
	b, err := g.Budget.Get(size)
	if err != nil {
		return Slot{}, err
	}
	s := &Span{arena: a, class: sizeclass.None, huge: &hugeBlock{block: b, counted: size}}
	a.mu.Lock()
	defer a.mu.Unlock()
	a.hugeAllocs++
	a.openHuge(s, size)
	return Slot{s, s.mem[:0]}, nil
}

// openHuge counts a huge span as live, with a slot of the given size. The caller holds a.mu.
func (a *Arena) openHuge(s *Span, size int) {
	h := s.huge
	s.mem = h.block.Bytes[:size:size]
	a.resident += int64(max(size-h.used, 0))
	h.stale, h.used = min(h.used, size), max(h.used, size)
	a.hugeBytes += int64(size)
	a.group.hugeBytes.Add(int64(size))
	if h.counted > size {
		a.group.tails.Add(int64(h.counted - size))
	}
	if h.counted > size && a.group.cutsTails() || s.loans.Load() != nil {
		a.track(s)
	}
}

// closeHuge undoes openHuge.
func (a *Arena) closeHuge(s *Span) {
	a.hugeBytes -= int64(len(s.mem))
	a.group.hugeBytes.Add(-int64(len(s.mem)))
	if tail := s.huge.counted - len(s.mem); tail > 0 {
		a.group.tails.Add(-int64(tail))
	}
	delete(a.tracked, s)
}

// track lets the arena find a live huge span, and keeps it alive. The caller holds a.mu.
func (a *Arena) track(s *Span) {
	if a.tracked == nil {
		a.tracked = make(map[*Span]struct{})
	}
	a.tracked[s] = struct{}{}
}

// FreeHuge takes back a slot from AllocHuge.
func (g *Group) FreeHuge(s *Span) {
	a, h := s.arena, s.huge
	a.mu.Lock()
	a.hugeFrees++
	a.closeHuge(s)
	left := h.left
	if h.left = (budget.Block{}); g.KeepHuge {
		h.idle = 0
		a.blocks = append(a.blocks, s)
		a.blockBytes.Add(int64(h.counted))
	} else {
		a.forgetBlock(s)
	}
	a.mu.Unlock()
	if g.Budget.Put(left, 0); !g.KeepHuge {
		g.Budget.Put(h.block, h.counted)
	}
}

// forgetBlock comes before a block goes back. The caller holds a.mu.
func (a *Arena) forgetBlock(s *Span) {
	s.closeLoans()
	a.resident -= int64(s.huge.used)
}

// takeSpare makes live the smallest spare block that size fills at least half of, if there is one.
func (a *Arena) takeSpare(size int) *Span {
	if a.blockBytes.Load() == 0 {
		return nil
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	best, tail := -1, a.group.MostTail(size)
	for i, s := range a.blocks {
		if extra := s.huge.counted - size; extra >= 0 && extra <= tail {
			best, tail = i, extra
		}
	}
	if best < 0 {
		return nil
	}
	s := a.blocks[best]
	a.blocks = slices.Delete(a.blocks, best, best+1)
	a.blockBytes.Add(-int64(s.huge.counted))
	a.hugeAllocs++
	a.openHuge(s, size)
	return s
}

// makeWay gives back what a new block of the given size would otherwise be stacked on: spare blocks, and spare
// chunks, which it cannot use.
func (g *Group) makeWay(size int) {
	if len(g.Geometry.Classes) == 0 {
		return
	}
	blocks, chunks := size, size
	for _, a := range g.Arenas {
		if a.blockBytes.Load() > 0 {
			a.mu.Lock()
			for blocks > 0 && len(a.blocks) > 0 && g.SpareBlockBytes() > smallSpares {
				blocks -= a.dropOldestBlock()
			}
			a.mu.Unlock()
		}
		chunks = a.dropSpares(chunks, 1)
	}
}

// SpareBlockBytes returns the size of the huge blocks that wait for a request.
func (g *Group) SpareBlockBytes() (n int64) {
	for _, a := range g.Arenas {
		n += a.blockBytes.Load()
	}
	return n
}

// sweepBlocks ages the spare blocks, and reports whether any remain.
func (a *Arena) sweepBlocks(elapsed Age) bool {
	if a.blockBytes.Load() == 0 {
		return false
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, s := range a.blocks {
		s.huge.idle += elapsed
	}
	for len(a.blocks) > 0 && a.blocks[0].huge.idle > Idle {
		a.dropOldestBlock()
	}
	return len(a.blocks) > 0
}

// dropOldestBlock gives back a spare block, and returns what it counted for. The caller holds a.mu.
func (a *Arena) dropOldestBlock() int {
	s := a.blocks[0]
	a.blocks = slices.Delete(a.blocks, 0, 1)
	a.blockBytes.Add(-int64(s.huge.counted))
	a.forgetBlock(s)
	a.group.Budget.Put(s.huge.block, s.huge.counted)
	return s.huge.counted
}
