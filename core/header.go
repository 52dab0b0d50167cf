package core

import (
	"math"
	"sync/atomic"

	"github.com/bufsmith/bufsmith/core/internal/arena"
	"github.com/bufsmith/bufsmith/core/internal/build"
)

// MaxCapacity is the most bytes that a buffer holds.
const MaxCapacity = math.MaxInt32

// A Header is the state of one buffer; a handle is little more than a pointer to
// it. Headers outlive their buffers: they wait in a cache with their slot, or in
// the recycler without one, to become the next.
//
// While the buffer is live, R ≤ W ≤ len(Data) ≤ Max(). Otherwise the first three are
// all 0, so a bounds check alone stops a stale Unsafe handle. A composite keeps its
// indexes in a header too, and its memory elsewhere.
//
// Fields belong to the goroutine that uses the buffer, unless they are atomic. A header
// is exactly one cache line, so no two share one; what does not fit is in the annex.
type Header struct {
	Data []byte // len is the capacity; cap is the size of the slot
	R, W uint32 // the reader and writer index

	state atomic.Uint64 // the count and the generation; see header_refcount.go

	Gen    uint32 // the generation, for plain reads; 0 once the header is retired
	Live   bool
	idle   bool // it has been in a stock since the last trim
	Sealed bool // writes must go through EnsureWritable or Append; see header_sharing.go

	// stock is where release pushes the header. It is noStock if release has more to do:
	// if the header is tuned, watched or shared, or its slot is not one to push as it is.
	stock uint8

	span  *arena.Span           // where the slot is; nil if the header is bare
	annex atomic.Pointer[annex] // the pool's blank one, until the header needs its own
}

// newHeader returns a bare header for the pool of a blank annex.
func newHeader(blank *annex) *Header {
	h := &Header{Gen: 1, stock: noStock}
	h.state.Store(fresh(1))
	h.annex.Store(blank)
	return h
}

// Pool returns the pool that the header belongs to.
func (h *Header) Pool() *Pool { return h.annex.Load().pool }

// Reader returns the reader index.
func (h *Header) Reader() int { return int(h.R) }

// Writer returns the writer index.
func (h *Header) Writer() int { return int(h.W) }

// Readable returns the number of bytes between the indexes.
func (h *Header) Readable() int { return int(h.W - h.R) }

// SetIndexes sets both indexes, which the caller has checked.
func (h *Header) SetIndexes(r, w int) {
	if build.Debug && w != h.Writer() {
		h.endReservation()
	}
	h.R, h.W = uint32(r), uint32(w)
}

// open makes the header a live buffer of a capacity that fits its slot.
func (h *Header) open(capacity int) {
	h.Data = h.Data[:capacity]
	h.Live, h.idle = true, false
}

// close ends the buffer. If the header has a stock, it is then as the next buffer wants it.
func (h *Header) close() {
	h.Data = h.Data[:0]
	h.R, h.W, h.Live = 0, 0, false
}

// attach gives a bare header a slot.
func (h *Header) attach(s arena.Slot) { h.span, h.Data = s.Span, s.Mem }

// detach makes the header bare, so that it keeps no memory alive, and returns what it had.
func (h *Header) detach() arena.Slot {
	s := h.held()
	h.span, h.Data, h.stock = nil, nil, noStock
	return s
}

// swapMemory exchanges whatever memory two headers have.
func (h *Header) swapMemory(other *Header) {
	mine, theirs := h.detach(), other.detach()
	h.attach(theirs)
	other.attach(mine)
	if a, b := h.owner(), other.owner(); a != b {
		h.ownAnnex().setOwner(b)
		other.ownAnnex().setOwner(a)
	}
}

// held returns the slot of a header that has one.
func (h *Header) held() arena.Slot { return arena.Slot{Span: h.span, Mem: h.Data} }

// slot returns all of the header's memory.
func (h *Header) slot() []byte { return h.Data[:cap(h.Data)] }
