package arena

// Sparse reports whether the span is a subpage that has a free slot. It takes no lock, so the answer may be out of date.
//
//go:norace
func (s *Span) Sparse() bool { return s.avail > 0 && len(s.used) > 0 }

// Denser returns a free slot in a subpage that is at least as full as that of a small slot, if there is one at hand. It takes no
// more of the budget.
//
// The subpage at hand is the head of the class's list. One that proves fuller takes its place, so calls on many slots fill the
// fullest subpages that they meet and drain the rest.
func (s Slot) Denser() (Slot, bool) {
	from := s.Span
	a := from.arena
	b, size := &a.bins[from.class], cap(s.Mem)
	b.mu.Lock()
	defer b.mu.Unlock()
	to := b.head
	switch {
	case from.avail == 0 || from == to:
		return s, false
	case from.avail < to.avail:
		b.unlink(from)
		b.link(from)
		return s, false
	}
	at := to.takeSlot() * size
	a.tookFrom(to)
	b.allocs++
	a.slotBytes.Add(int64(size))
	return Slot{to, to.mem[at : at : at+size]}, true
}
