package arena

import "sync"

// A bin is an arena's state for one size class. A tiny or small class has a list of
// subpages and a lock of its own. A normal class has only counts, which the arena's
// lock guards. It is one cache line, so that no two locks share one.
type bin struct {
	mu            sync.Mutex
	allocs, frees int64
	subpages      int   // including the full ones, which are in no list
	head          *Span // the subpages with a free slot, newest first

	// An empty subpage stays only if it is alone in the list, so there is at most one.
	empty    *Span
	emptyFor Age

	dirty  bool  // some subpage in the list is; see subpage_purge.go
	cursor *Span // where a sweep of the list goes on
}

func (b *bin) link(s *Span) {
	s.prev, s.next = nil, b.head
	if b.head != nil {
		b.head.prev = s
	}
	b.head = s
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
	}
	s.prev, s.next = nil, nil
}

// allocSmall is Alloc for a tiny or small class.
func (a *Arena) allocSmall(class uint8, most int, r *Request, take func(i int, s Slot)) (n int, err error) {
	b, size := &a.bins[class], a.group.Geometry.Classes[class].Size
	r.lock(&b.mu)
	for ; n < most; n++ {
		s := b.head
		if s == nil {
			r.lock(&a.mu)
			s, err = a.allocRun(class, r, r.Grow && n == 0)
			a.mu.Unlock()
			if s == nil {
				break
			}
			s.divide(size)
			b.link(s)
			b.subpages++
			b.dirty = b.dirty || s.dirty
		} else if s == b.empty {
			b.empty = nil
		}
		i := s.takeSlot()
		take(n, Slot{s, s.mem[i*size : i*size : (i+1)*size]})
		if s.avail == 0 {
			b.unlink(s)
		}
	}
	b.allocs += int64(n)
	b.mu.Unlock()
	return n, err
}

// freeSmall is Free for a tiny or small class.
func (a *Arena) freeSmall(class uint8, n int, unused Age, give func(i int) Slot) {
	b := &a.bins[class]
	b.mu.Lock()
	b.frees += int64(n)
	for i := range n {
		slot := give(i)
		s := slot.Span
		s.putSlot(slot.Mem)
		if s.dirty, s.unused, b.dirty = true, unused, true; s.avail == 1 {
			b.link(s)
		}
		switch {
		case s.avail < s.slots:
		case b.head == s && s.next == nil:
			b.empty, b.emptyFor = s, unused
		default:
			a.dropSubpage(b, s, unused)
		}
	}
	b.mu.Unlock()
}

// dropSubpage gives back the pages of an empty subpage. The caller holds b.mu.
func (a *Arena) dropSubpage(b *bin, s *Span, unused Age) {
	b.unlink(s)
	b.subpages--
	a.mu.Lock()
	a.freeRun(s, unused)
	a.mu.Unlock()
}

// sweepBin ages the empty subpage of a bin, and reports whether one remains.
func (a *Arena) sweepBin(b *bin, elapsed Age) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.empty == nil {
		return false
	}
	if b.emptyFor += elapsed; b.emptyFor <= Idle {
		return true
	}
	a.dropSubpage(b, b.empty, Idle)
	b.empty = nil
	return false
}
