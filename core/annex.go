package core

import "sync/atomic"

// An annex is the part of a header that most buffers never use. A header gets one when it
// first needs it and keeps it for good, so a steady load stops allocating them.
type annex struct {
	settings
	releasedAt releaseSite

	// Once a buffer has a view, its slot belongs to an owner: a header that no user
	// sees, and whose holds counts those that point at it.
	owner atomic.Pointer[Header]
	holds atomic.Int32

	record *record // fixed; set in the headers that the leak detector watches
	loan   uintptr // see slices_unsafe.go
}

// settings last as long as one buffer.
type settings struct {
	markR, markW, max int32
	fixed             bool
	reservation
}

// blankAnnex stands in for a missing annex, so that reading needs no test. Nothing writes it.
var blankAnnex = annex{settings: settings{max: MaxCapacity}}

// ownAnnex returns an annex that may be written. Any goroutine may call it.
func (h *Header) ownAnnex() *annex {
	if h.annex.Load() == &blankAnnex {
		h.annex.CompareAndSwap(&blankAnnex, &annex{settings: blankAnnex.settings})
	}
	return h.annex.Load()
}

func (h *Header) tune() *settings {
	h.tuned = true
	return &h.ownAnnex().settings
}

// Marks returns the marks of the reader and the writer index.
func (h *Header) Marks() (r, w int) {
	a := h.annex.Load()
	return int(a.markR), int(a.markW)
}

// SetMarks sets both marks.
func (h *Header) SetMarks(r, w int) {
	if h.tuned || r|w != 0 {
		s := h.tune()
		s.markR, s.markW = int32(r), int32(w)
	}
}

// Max returns the maximum capacity.
func (h *Header) Max() int { return int(h.annex.Load().max) }

// Fixed reports whether the buffer is a view, and so cannot grow.
func (h *Header) Fixed() bool { return h.annex.Load().fixed }

// Fix makes the buffer a view of the given capacity.
func (h *Header) Fix(capacity int) {
	s := h.tune()
	s.max, s.fixed = int32(capacity), true
}

func (h *Header) record() *record { return h.annex.Load().record }

// takeOwner returns the owner of the header's memory, if it has one, and forgets it.
func (h *Header) takeOwner() *Header {
	a := h.annex.Load()
	if a.owner.Load() == nil {
		return nil
	}
	return a.owner.Swap(nil)
}
