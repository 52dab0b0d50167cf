package core

import "sync"

// A bin is an arena's state for one size class. A tiny or small class has a list of
// subpages and a lock of its own. A normal class has only counts, which the arena's
// lock guards.
type bin struct {
	mu            sync.Mutex
	allocs, frees int64
	subpages      int   // including the full ones, which are in no list
	head          *span // the subpages with a free slot, newest first

	// An empty subpage stays only if it is alone in the list, so there is at most one.
	empty    *span
	emptyFor age

	_ [8]byte // a cache line to each lock
}

func (b *bin) link(s *span) {
	s.prev, s.next = nil, b.head
	if b.head != nil {
		b.head.prev = s
	}
	b.head = s
}

func (b *bin) unlink(s *span) {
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

// allocSmall is alloc for a tiny or small class.
func (a *Arena) allocSmall(class uint8, headers []*Header, r *request) (n int, err error) {
	b, size := &a.bins[class], a.pool.geometry.Classes[class].Size
	r.lock(&b.mu)
	for ; n < len(headers); n++ {
		s := b.head
		if s == nil {
			r.lock(&a.mu)
			s, err = a.allocRun(class, r.grow && n == 0)
			a.mu.Unlock()
			if s == nil {
				break
			}
			s.divide(size)
			b.link(s)
			b.subpages++
		} else if s == b.empty {
			b.empty = nil
		}
		i := s.takeSlot()
		headers[n].attach(s, s.mem[i*size:i*size:(i+1)*size])
		if s.avail == 0 {
			b.unlink(s)
		}
	}
	b.allocs += int64(n)
	b.mu.Unlock()
	return n, err
}

// freeSmall is free for a tiny or small class.
func (a *Arena) freeSmall(class uint8, headers []*Header, unused age) {
	b := &a.bins[class]
	b.mu.Lock()
	b.frees += int64(len(headers))
	for _, h := range headers {
		s := h.span
		s.putSlot(h.Data)
		h.detach()
		if s.avail == 1 {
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
func (a *Arena) dropSubpage(b *bin, s *span, unused age) {
	b.unlink(s)
	b.subpages--
	a.mu.Lock()
	a.freeRun(s, unused)
	a.mu.Unlock()
}

// sweepBin ages the empty subpage of a bin, and reports whether one remains.
func (a *Arena) sweepBin(b *bin, elapsed age) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.empty == nil {
		return false
	}
	if b.emptyFor += elapsed; b.emptyFor <= idleAge {
		return true
	}
	a.dropSubpage(b, b.empty, idleAge)
	b.empty = nil
	return false
}
