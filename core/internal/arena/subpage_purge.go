package arena

import (
	"github.com/bufsmith/bufsmith/core/internal/osmem"
	"github.com/bufsmith/bufsmith/core/internal/stack"
)

// A few survivors can keep a great many subpages in use. So once a subpage has had no slot taken or freed for the idle
// timeout, the system's pages that lie wholly within its free slots go back. They go on counting against the cap.
//
// A subpage is dirty from when a slot of it is freed until it is purged or full. Its bin lists those that are, so a sweep costs
// in proportion to the slots that have been freed lately.

func (b *bin) markDirty(s *Span) {
	s.dirty, s.position = true, int32(len(b.dirty))
	b.dirty = append(b.dirty, s)
}

func (b *bin) markClean(s *Span) {
	if s.dirty {
		last, _ := stack.Pop(&b.dirty)
		if s.dirty = false; last != s {
			b.dirty[s.position], last.position = last, s.position
		}
	}
}

// unpurge counts all of a subpage as resident again.
func (a *Arena) unpurge(s *Span) {
	if s.purged > 0 {
		a.purgedBytes.Add(-int64(s.purged))
		s.purged = 0
	}
}

// SweepSubpages ages the partly used subpages, and purges those that expire. It reports whether any is left to expire
// later. It is apart from Sweep because it moves no slot, and in a large pool can take seconds, which nothing else
// should wait for. If another call is under way, only one for [Expired] waits for that.
func (g *Group) SweepSubpages(elapsed Age) (pending bool) {
	if g.Budget.Purge == nil || g.Prepare != nil { // a purged slot would lose what Prepare wrote
		return false
	}
	if elapsed == Expired {
		g.purging.Lock()
	} else if !g.purging.TryLock() {
		return true
	}
	defer g.purging.Unlock()
	for _, a := range g.Arenas {
		for class := range a.bins {
			pending = a.sweepSubpages(class, elapsed) || pending
		}
	}
	return pending
}

func (a *Arena) sweepSubpages(class int, elapsed Age) (pending bool) {
	b := &a.bins[class]
	b.mu.Lock()
	defer b.mu.Unlock()
	// Purging is slow and the list may be long, so allocation gets a turn after each subpage. One that moves meanwhile
	// moves down, and at worst ages twice.
	for i := len(b.dirty) - 1; i >= 0; i = min(i, len(b.dirty)) - 1 {
		s := b.dirty[i]
		if s.unused += elapsed; s.unused > Idle {
			a.purgeFreeSlots(s)
			b.markClean(s)
		}
		b.mu.Unlock()
		b.mu.Lock()
	}
	if len(b.dirty) == 0 {
		b.dirty = nil
	}
	return b.dirty != nil
}

// purgeFreeSlots is for a caller that holds the lock of the subpage's bin.
func (a *Arena) purgeFreeSlots(s *Span) {
	size, slots := a.group.Geometry.Classes[s.class].Size, int(s.slots)
	purged := 0
	for first := s.used.FirstClear(0); first < slots; {
		end := first
		for end < slots && !s.used.Has(end) {
			end++
		}
		if pages := osmem.WholePages(s.mem[first*size : end*size]); len(pages) > 0 {
			a.mu.Lock()
			s.chunk.keepSmallPages()
			a.mu.Unlock()
			if a.group.Budget.Purge(s.chunk.block, pages) {
				purged += len(pages)
			}
		}
		for first = end; first < slots && s.used.Has(first); {
			first++
		}
	}
	a.purgedBytes.Add(int64(purged) - int64(s.purged))
	s.purged = int32(purged)
}
