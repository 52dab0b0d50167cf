package arena

import "sync"

// A bin is an arena's state for one size class. A tiny or small class has a list of
// subpages and a lock of its own. A normal class has only counts, which the arena's
// lock guards. It is whole cache lines, so that no two locks share one.
type bin struct {
	mu            sync.Mutex
	allocs, frees int64
	subpages      int   // including the full ones, which are in no list
	head, tail    *Span // the subpages with a free slot, newest first
	listed        int
	draining      int // of those, the ones at the end that compaction is emptying

	// An empty subpage stays only if it is alone in the list, so there is at most one.
	empty    *Span
	emptyFor Age

	cursor *Span   // where a listing of the subpages goes on
	dirty  []*Span // see subpage_purge.go
	_      [16]byte
}

func (b *bin) link(s *Span) {
	s.prev, s.next = nil, b.head
	if b.head != nil {
		b.head.prev = s
	} else {
		b.tail = s
	}
	b.head = s
	b.listed++
}

func (b *bin) unlink(s *Span) {
	if b.cursor == s {
		b.cursor = s.next
	}
	if s.prev != nil {
		s.prev.next = s.next
	} else {
		b.head = s.next
	}
	if s.next != nil {
		s.next.prev = s.prev
	} else {
		b.tail = s.prev
	}
	s.prev, s.next = nil, nil
	b.listed--
	b.stopDraining(s)
}

// subpageFor returns a subpage with a free slot, or the results of allocRun. Here and below, the caller holds the bin's lock.
func (a *Arena) subpageFor(class uint8, r *Request, grow bool) (*Span, error) {
	b := &a.bins[class]
	if b.head != nil {
		return b.head, nil
	}
	r.lock(&a.mu)
	s, err := a.allocRun(class, r, grow)
	a.mu.Unlock()
	if s != nil {
		b.link(s)
		if b.subpages++; s.dirty {
			b.markDirty(s)
		}
	}
	return s, err
}

// tookFrom follows the taking of slots from a subpage.
func (a *Arena) tookFrom(s *Span) {
	b := &a.bins[s.class]
	if s == b.empty {
		a.setEmpty(b, nil)
	}
	b.stopDraining(s)
	if a.unpurge(s); s.avail == 0 {
		b.unlink(s)
		b.markClean(s)
	}
}

func (a *Arena) freeSmall(b *bin, slot Slot, unused Age) {
	s := slot.Span
	s.putSlot(slot.Mem)
	if s.unused = unused; !s.dirty {
		b.markDirty(s)
	}
	if s.avail == 1 {
		b.link(s)
	}
	switch {
	case s.avail < s.slots:
	case b.head == s && s.next == nil:
		a.setEmpty(b, s)
		b.emptyFor = unused
	default:
		a.dropSubpage(b, s, unused)
	}
}

func (a *Arena) setEmpty(b *bin, s *Span) {
	if b.empty != nil {
		a.emptyBytes.Add(-int64(len(b.empty.mem)))
	}
	if b.empty = s; s != nil {
		a.emptyBytes.Add(int64(len(s.mem)))
	}
}

// dropSubpage gives back the pages of an empty subpage.
func (a *Arena) dropSubpage(b *bin, s *Span, unused Age) {
	b.unlink(s)
	b.markClean(s)
	b.subpages--
	a.unpurge(s)
	a.mu.Lock()
	if s == b.empty { // under this lock, so that makeRoom sees the pages in one place or the other
		a.setEmpty(b, nil)
	}
	a.freeRun(s, unused)
	a.mu.Unlock()
}

// sweepEmptySubpages ages the empty subpages, and reports whether any remains.
func (a *Arena) sweepEmptySubpages(elapsed Age) (pending bool) {
	for i := 0; i < len(a.bins) && a.emptyBytes.Load() > 0; i++ {
		b := &a.bins[i]
		b.mu.Lock()
		if b.empty != nil {
			if b.emptyFor += elapsed; b.emptyFor > Idle {
				a.dropSubpage(b, b.empty, Idle)
			}
		}
		pending = pending || b.empty != nil
		b.mu.Unlock()
	}
	return pending
}
