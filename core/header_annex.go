package core

import (
	"github.com/bufsmith/bufsmith/core/internal/callsite"
	"github.com/bufsmith/bufsmith/core/internal/leak"
)

// An annex is the part of a header that most buffers never use. A header gets one when it
// first needs it and keeps it for good, so a steady load stops allocating them. Until then it
// points at its pool's blank one, so that reading needs no test. Nothing writes that.
type annex struct {
	pool *Pool // fixed
	tuning
	taken, released callsite.Latch

	// Once a buffer has a view, its slot belongs to an owner: a header that no user
	// sees, and whose holds counts those that point at it.
	ownerPointer
	holds int32 // atomic while the header is an owner

	record *leak.Record // fixed; set in the headers that the leak detector watches
}

// tuning lasts as long as one buffer.
type tuning struct {
	markR, markW, max int32
	sent              uint32 // atomic; see MarkSent
	fixed, tuned      bool
	reservation
}

var untuned = tuning{max: MaxCapacity}

// ownAnnex returns an annex that may be written. Any goroutine may call it.
func (h *Header) ownAnnex() *annex {
	return inline(func() *annex {
		if a := h.annex.Load(); a != &a.pool.blank {
			return a
		}
		return h.newAnnex()
	})
}

func (h *Header) newAnnex() *annex {
	p := h.Pool()
	h.annex.CompareAndSwap(&p.blank, &annex{pool: p, tuning: untuned})
	return h.annex.Load()
}

func (h *Header) tune() *tuning {
	t := &h.ownAnnex().tuning
	t.tuned, h.stock = true, noStock
	return t
}

func (h *Header) tuned() bool { return h.annex.Load().tuned }

// untune readies a closed header that had no stock for its next buffer.
func (h *Header) untune() {
	if h.Sealed = false; h.tuned() {
		h.annex.Load().tuning = untuned
	}
}

// Marks returns the marks of the reader and the writer index.
func (h *Header) Marks() (r, w int) {
	a := h.annex.Load()
	return int(a.markR), int(a.markW)
}

// SetMarks sets both marks.
func (h *Header) SetMarks(r, w int) {
	if a := h.annex.Load(); a.tuned {
		a.markR, a.markW = int32(r), int32(w)
	} else if r|w != 0 {
		t := h.tune()
		t.markR, t.markW = int32(r), int32(w)
	}
}

// Max returns the maximum capacity.
func (h *Header) Max() int { return int(h.annex.Load().max) }

// Fixed reports whether the buffer is a view, and so cannot grow.
func (h *Header) Fixed() bool { return h.annex.Load().fixed }

// Fix makes the buffer a view of the given capacity.
func (h *Header) Fix(capacity int) { h.tune().fix(capacity) }

func (t *tuning) fix(capacity int) { t.max, t.fixed, t.tuned = int32(capacity), true, true }

func (h *Header) record() *leak.Record { return h.annex.Load().record }

// owner returns the owner of the header's memory, or nil if that is the header itself.
func (h *Header) owner() *Header { return h.annex.Load().loadOwner() }
