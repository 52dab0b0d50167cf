package arena

import (
	"sync/atomic"

	"github.com/bufsmith/bufsmith/core/internal/bitmap"
	"github.com/bufsmith/bufsmith/core/internal/budget"
	"github.com/bufsmith/bufsmith/core/internal/osmem"
	"github.com/bufsmith/bufsmith/core/internal/sizeclass"
)

// A Slot is the memory of one buffer.
type Slot struct {
	Span *Span
	Mem  []byte // the slot is its capacity
}

// Bytes returns the whole slot.
func (s Slot) Bytes() []byte { return s.Mem[:cap(s.Mem)] }

// A Span is memory that an arena has given to one size class: a run of pages that is
// one normal slot, a run that is a subpage of many slots, or a huge block.
type Span struct {
	// These are fixed while any slot is out, except that loans is set on first use.
	loans        atomic.Pointer[Loans]
	arena        *Arena
	chunk        *chunk // nil for a huge block
	mem          []byte
	huge         *hugeBlock
	first, pages uint16
	class        uint8

	// These describe a subpage, and its bin's lock guards them. A normal run has one slot, and no bitmap.
	//
	//	avail = slots − the bits set in used
	//	the subpage is in its bin's list  ⇔  avail > 0
	dirty      bool // some free slot may be resident
	draining   bool // see compact.go
	unused     Age  // since a slot was last taken or freed
	used       bitmap.Bitmap
	slots      int32
	avail      int32
	lastFreed  int32 // or -1 once it has been handed out again
	lowest     int32 // no slot below it is free, except lastFreed
	position   int32 // in its bin's dirty list, if it is dirty
	purged     int32 // bytes that have gone back from its free slots
	prev, next *Span
}

// run returns the span's pages in its chunk.
func (s *Span) run() (first, n int) { return int(s.first), int(s.pages) }

// Arena returns the number of the span's arena in its group.
func (s *Span) Arena() int { return s.arena.id }

// Class returns the size class of the span's slots, or [sizeclass.None] for a huge block. A slot's
// holder asks, although a proxy will reuse the span.
//
//go:norace
func (s *Span) Class() uint8 { return s.class }

// Stale returns how many bytes at the front of a new or grown slot may have been written before. The rest are zero.
func (s Slot) Stale() int {
	if s.Span.huge != nil {
		return s.Span.huge.stale
	}
	return cap(s.Mem)
}

func (s *Span) block() budget.Block {
	if s.huge != nil {
		return s.huge.block
	}
	return s.chunk.block
}

// divide makes the span's slots those of a class, and all free.
func (s *Span) divide(class *sizeclass.Class) {
	if s.slots, s.avail, s.lastFreed, s.lowest = 1, 1, -1, 0; class.Kind == sizeclass.Normal {
		s.used = s.used[:0]
		return
	}
	n := len(s.mem) / class.Size
	s.used, s.slots, s.avail = s.used.Reset(n), int32(n), int32(n)
}

// takeSlot returns the slot that was freed last, as it is the likeliest to be in
// the processor's cache, or else the lowest.
func (s *Span) takeSlot() int {
	if len(s.used) == 0 {
		return 0
	}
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
