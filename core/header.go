package core

import (
	"math"
	"sync/atomic"
)

// MaxCapacity is the most bytes that a buffer holds.
const MaxCapacity = math.MaxInt32

// A Header is the state of one buffer; a handle is little more than a pointer to
// it. Headers outlive their buffers: they wait in a cache with their slot, or in
// the recycler without one, to become the next.
//
// While the buffer is live, 0 ≤ R ≤ W ≤ len(Data) ≤ Max. Otherwise the first three
// are all 0, so a bounds check alone stops a stale Unsafe handle. A composite keeps
// its indexes in a header too, and its memory elsewhere.
//
// Fields belong to the goroutine that uses the buffer, unless they are atomic. A
// header is two cache lines, so buffers in different goroutines never share one.
type Header struct {
	Data []byte // len is the capacity; cap is the size of the slot
	R, W int    // the reader and writer index

	// state is generation<<32 | (references - 1). Counting from zero lets the last
	// release leave the word ready for the next buffer, so allocation need not
	// write it.
	state atomic.Uint64
	pool  *Pool // fixed

	Gen   uint32 // the generation, for plain reads; 0 once the header is retired
	Live  bool
	stock uint8 // where release pushes the header, or noStock
	Fixed bool  // the buffer is a view, and cannot grow
	tuned bool  // the marks or Max have been set; otherwise a cache hit stays on this line

	// Only SetMarks, SetMaxCapacity and Fix take these from their first values.
	MarkR, MarkW int
	Max          int // the maximum capacity

	releasedAt releaseSite
	span       *span // where the slot is; nil if the header has none of its own
	index      int32 // the slot's number in a subpage

	// Once a buffer has a view, its slot moves to an owner: a header that no user
	// sees, and whose holds counts those that point at it.
	holds atomic.Int32
	owner atomic.Pointer[Header]

	record *record // fixed; set in the headers that the leak detector watches
	loan   uintptr // see slices_unsafe.go
}

func newHeader(p *Pool) *Header {
	h := &Header{pool: p, Gen: 1, stock: noStock, Max: MaxCapacity}
	h.state.Store(pack(1))
	return h
}

// Pool returns the pool that the header belongs to.
func (h *Header) Pool() *Pool { return h.pool }

// open makes the header a live buffer of a capacity that fits its slot.
func (h *Header) open(capacity int) {
	h.Data = h.Data[:capacity]
	h.Live = true
}

// close ends the buffer and leaves every field as the next one wants it.
func (h *Header) close() {
	h.Data = h.Data[:0]
	h.R, h.W, h.Live = 0, 0, false
	if h.tuned {
		h.MarkR, h.MarkW, h.Max, h.Fixed, h.tuned = 0, 0, MaxCapacity, false, false
	}
}

// SetMarks sets the marks of the reader and the writer index.
func (h *Header) SetMarks(r, w int) { h.MarkR, h.MarkW, h.tuned = r, w, true }

// Fix makes the buffer a view, which cannot grow past the given capacity.
func (h *Header) Fix(capacity int) { h.Max, h.Fixed, h.tuned = capacity, true, true }

// attach gives a bare header a slot.
func (h *Header) attach(s *span, index int, mem []byte) {
	h.span, h.index, h.Data, h.stock = s, int32(index), mem, s.stock
}

// detach makes the header bare. It then keeps no memory alive.
func (h *Header) detach() {
	h.disown()
	h.Data = nil
}

// disown ends the header's claim on its slot, and leaves Data alone.
func (h *Header) disown() {
	if atomic.LoadUintptr(&h.loan) != 0 {
		h.pool.unindex(h)
	}
	h.span, h.stock = nil, noStock
}

// takeMemory moves whatever memory from has to h, which is bare.
func (h *Header) takeMemory(from *Header) {
	h.span, h.index, h.Data = from.span, from.index, from.Data
	if h.span != nil && h.record == nil {
		h.stock = h.span.stock
	}
	if o := from.owner.Load(); o != nil {
		h.owner.Store(o)
		from.owner.Store(nil)
	}
	from.detach()
}

// slot returns all of the header's memory.
func (h *Header) slot() []byte { return h.Data[:cap(h.Data)] }
