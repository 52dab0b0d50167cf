package arena

// Compaction drains some subpages of a class into the others. A subpage starts to drain when one of its slots is offered, if it is
// no fuller than the average and the others have room for all that it holds. It then goes to the end of its list, so that it gets
// no new slots, and each of its slots that is offered moves to the head. So one pass over all the slots empties every subpage that
// has started to drain, and nothing moves unless a whole subpage can be freed.

// IsSubpage reports whether the span is divided into small slots.
func (s *Span) IsSubpage() bool { return len(s.used) > 0 }

// Sparse reports whether a subpage has a free slot. It takes no lock, so the answer may be out of date.
//
//go:norace
func (s *Span) Sparse() bool { return s.avail > 0 }

// Denser returns a free slot for a small slot's content to move to, if its own subpage is to be drained. It takes no more of the budget.
func (s Slot) Denser() (Slot, bool) {
	from := s.Span
	a := from.arena
	b, size := &a.bins[from.class], cap(s.Mem)
	b.mu.Lock()
	defer b.mu.Unlock()
	if !from.draining {
		slots := int64(from.slots)
		room := int64(b.subpages-b.draining)*slots - (b.allocs - b.frees) // what is left once the draining ones are empty
		if room < slots || int64(from.avail)*int64(b.listed-b.draining) < room {
			return s, false
		}
		b.unlink(from)
		b.linkDraining(from)
	}
	to := b.head
	if to == from {
		return s, false
	}
	at := to.takeSlot() * size
	a.tookFrom(to)
	b.allocs++
	a.slotBytes.Add(int64(size))
	return Slot{to, to.mem[at : at : at+size]}, true
}

func (b *bin) linkDraining(s *Span) {
	if s.prev, s.next = b.tail, nil; b.tail != nil {
		b.tail.next = s
	} else {
		b.head = s
	}
	b.tail, s.draining = s, true
	b.listed++
	b.draining++
}

func (b *bin) stopDraining(s *Span) {
	if s.draining {
		s.draining = false
		b.draining--
	}
}
