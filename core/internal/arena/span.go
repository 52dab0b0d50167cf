package arena

import (
	"sync/atomic"

	"github.com/bufsmith/bufsmith/core/internal/bitmap"
	"github.com/bufsmith/bufsmith/core/internal/osmem"
)

// A Slot is the memory of one buffer.
type Slot struct {
	Span *Span
	Mem  []byte // the slot is its capacity
}

// A Span is memory that an arena has given to one size class: a run of pages that is
// one normal slot, a run that is a subpage of many slots, or a huge block.
type Span struct {
	// These are fixed while any slot is out, except that loans is set on first use.
	loans        atomic.Pointer[Loans]
	arena        *Arena
	chunk        *chunk // nil for a huge block
	mem          []byte
	mapping      *[]byte // of a huge block
	first, pages uint16
	class        uint8
	reused       bool // it is a huge block that has had another buffer

	// These describe a subpage, and its bin's lock guards them.
	//
	//	avail = slots − the bits set in used
	//	the subpage is in its bin's list  ⇔  avail > 0
	dirty      bool // some free slot may be resident
	unused     Age  // since a slot was last taken or freed
	used       bitmap.Bitmap
	slots      int32
	avail      int32
	lastFreed  int32 // or -1 once it has been handed out again
	lowest     int32 // no slot below it is free, except lastFreed
	prev, next *Span
}

// run returns the span's pages in its chunk.
func (s *Span) run() (first, n int) { return int(s.first), int(s.pages) }

// Arena returns the number of the span's arena in its group.
func (s *Span) Arena() int { return s.arena.id }

// Class returns the size class of the span's slots, or [sizeclass.None] for a huge block.
func (s *Span) Class() uint8 { return s.class }

// Fresh reports whether the span is a huge block straight from the source.
func (s *Span) Fresh() bool { return s.chunk == nil && !s.reused }

// divide makes the span a subpage of free slots of the given size.
func (s *Span) divide(size int) {
	n := len(s.mem) / size
	s.used = s.used.Reset(n)
	s.slots, s.avail, s.lastFreed, s.lowest = int32(n), int32(n), -1, 0
}

// takeSlot returns the slot that was freed last, as it is the likeliest to be in
// the processor's cache, or else the lowest.
func (s *Span) takeSlot() int {
	i := int(s.lastFreed)
	if i < 0 {
		i = s.used.FirstClear(int(s.lowest))
		s.lowest = int32(i)
	}
	s.lastFreed, s.unused = -1, 0
	s.used.Set(i)
	s.avail--
	return i
}

// putSlot takes back the slot that starts where mem does, and has its capacity.
func (s *Span) putSlot(mem []byte) {
	i := s.index(mem)
	s.used.Clear(int(i))
	s.lastFreed, s.lowest = i, min(s.lowest, i)
	s.avail++
}

func (s *Span) index(slot []byte) int32 {
	return int32(uint32(osmem.Address(slot)-osmem.Address(s.mem)) / uint32(max(cap(slot), 1)))
}
