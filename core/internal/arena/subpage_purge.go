package arena

import "github.com/bufsmith/bufsmith/core/internal/osmem"

// A few survivors can keep a great many subpages in use. So once a subpage has had no slot taken or freed for the idle
// timeout, the system's pages that lie wholly within its free slots go back. They go on counting against the cap.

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
	if !b.dirty {
		return false
	}
	// Purging is slow and the list may be long, so allocation gets a turn after each subpage.
	for b.dirty, b.cursor = false, b.head; b.cursor != nil; {
		s := b.cursor
		if b.cursor = s.next; !s.dirty {
			continue
		}
		if s.unused += elapsed; s.unused > Idle {
			a.purgeFreeSlots(s)
		}
		b.dirty = b.dirty || s.dirty
		b.mu.Unlock()
		b.mu.Lock()
	}
	return b.dirty
}

// purgeFreeSlots is for a caller that holds the lock of the subpage's bin.
func (a *Arena) purgeFreeSlots(s *Span) {
	size, slots := a.group.Geometry.Classes[s.class].Size, int(s.slots)
	for first := s.used.FirstClear(0); first < slots; {
		end := first
		for end < slots && !s.used.Has(end) {
			end++
		}
		if pages := osmem.WholePages(s.mem[first*size : end*size]); len(pages) > 0 {
			a.mu.Lock()
			s.chunk.keepSmallPages()
			a.mu.Unlock()
			a.group.Budget.Purge(s.chunk.block, pages)
		}
		for first = end; first < slots && s.used.Has(first); {
			first++
		}
	}
	s.dirty = false
}
