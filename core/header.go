package core

import (
	"math"
	"sync/atomic"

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

	// state is generation<<32 | (references - 1). Counting from zero lets the last
	// release leave the word ready for the next buffer, so allocation need not
	// write it.
	state atomic.Uint64

	Gen    uint32 // the generation, for plain reads; 0 once the header is retired
	Live   bool
	Sealed bool  // writes must go through EnsureWritable or Append; see sharing.go
	stock  uint8 // where release pushes the header, or noStock
	tuned  bool  // the annex's settings have been changed

	span  *span                 // where the slot is, or the pool's nowhere
	annex atomic.Pointer[annex] // blankAnnex until the header needs its own
}

func newHeader(p *Pool) *Header {
	h := &Header{Gen: 1, stock: noStock, span: &p.nowhere}
	h.state.Store(pack(1))
	h.annex.Store(&blankAnnex)
	return h
}

// Pool returns the pool that the header belongs to.
func (h *Header) Pool() *Pool { return h.span.pool }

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
	h.Live = true
}

// close ends the buffer and leaves every field as the next one wants it.
func (h *Header) close() {
	h.Data = h.Data[:0]
	h.R, h.W, h.Live, h.Sealed = 0, 0, false, false
	if h.tuned {
		h.annex.Load().settings, h.tuned = settings{max: MaxCapacity}, false
	}
}

// attach gives a bare header a slot.
func (h *Header) attach(s *span, mem []byte) { h.span, h.Data, h.stock = s, mem, s.stock }

// detach makes the header bare. It then keeps no memory alive.
func (h *Header) detach() {
	h.unindex()
	h.attach(&h.Pool().nowhere, nil)
}

// takeMemory moves whatever memory from has to h, which is bare.
func (h *Header) takeMemory(from *Header) {
	h.attach(from.span, from.Data)
	if owner := from.takeOwner(); owner != nil {
		h.ownAnnex().owner.Store(owner)
		h.stock = noStock
	}
	if h.record() != nil {
		h.stock = noStock
	}
	from.detach()
}

// slot returns all of the header's memory.
func (h *Header) slot() []byte { return h.Data[:cap(h.Data)] }
