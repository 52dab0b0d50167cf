package core

import "github.com/bufsmith/bufsmith/core/internal/bitmap"

// A span is memory that an arena has given to one size class: a run of pages that is
// one normal slot, a run that is a subpage of many slots, or a huge block.
type span struct {
	// These are fixed while any slot is out.
	pool         *Pool
	arena        *Arena
	chunk        *chunk // nil for a huge block
	mem          []byte
	mapping      []byte // of a huge block
	first, pages int
	class        uint8
	stock        uint8 // for Header.stock

	// These describe a subpage, and its bin's lock guards them.
	//
	//	avail = slots − the bits set in used
	//	the subpage is in its bin's list  ⇔  avail > 0
	used       bitmap.Bitmap
	slots      int32
	avail      int32
	lastFreed  int32 // or -1 once it has been handed out again
	lowest     int32 // no slot below it is free, except lastFreed
	prev, next *span
}

func (s *span) huge() bool { return s.chunk == nil }

// divide makes the span a subpage of free slots of the given size.
func (s *span) divide(size int) {
	n := len(s.mem) / size
	s.used = s.used.Reset(n)
	s.slots, s.avail, s.lastFreed, s.lowest = int32(n), int32(n), -1, 0
}

// takeSlot returns the slot that was freed last, as it is the likeliest to be in
// the processor's cache, or else the lowest.
func (s *span) takeSlot() int {
	i := int(s.lastFreed)
	if i < 0 {
		i = s.used.FirstClear(int(s.lowest))
		s.lowest = int32(i)
	}
	s.lastFreed = -1
	s.used.Set(i)
	s.avail--
	return i
}

// putSlot takes back the slot that starts where mem does, and has its capacity.
func (s *span) putSlot(mem []byte) {
	i := int32(uint32(address(mem)-address(s.mem)) / uint32(cap(mem)))
	s.used.Clear(int(i))
	s.lastFreed, s.lowest = i, min(s.lowest, i)
	s.avail++
}
