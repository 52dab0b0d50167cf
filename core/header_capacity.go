package core

import (
	"fmt"
	"math/bits"

	"github.com/bufsmith/bufsmith/core/internal/build"
	"github.com/bufsmith/bufsmith/core/internal/osmem"
	"github.com/bufsmith/bufsmith/core/internal/pin"
	"github.com/bufsmith/bufsmith/core/internal/sizeclass"
)

// Grown returns the capacity that a buffer moves to when it has have bytes and
// needs need, with have < need ≤ limit.
func Grown(have, need, limit int) int {
	const (
		step  = 4 << 20
		steep = 16 << 20
	)
	if need <= step {
		return min(doubled(need), limit)
	}
	n := int64(need)
	if need > steep {
		// A fixed step would make appending quadratic.
		n = max(n, int64(have)+int64(have)/4)
	}
	return int(min((n+step-1)&^(step-1), int64(limit)))
}

// doubled returns the first power of two from 64 that holds need > 0 bytes.
func doubled(need int) int { return 1 << bits.Len(uint(need-1)|63) }

// CheckWritable returns an error unless n more bytes fit below the maximum capacity.
func (h *Header) CheckWritable(n int) error {
	return checkSize("write of size", n, h.Max()-h.Writer())
}

// CheckCapacity returns an error unless the buffer may have a capacity of n.
func (h *Header) CheckCapacity(n int) error { return checkSize("capacity", n, h.Max()) }

// EnsureWritable makes room for n bytes at the writer index.
func (h *Header) EnsureWritable(n int) error { return h.grow(n, nil) }

// Append writes p at the writer index, growing the buffer as needed. p may be part
// of the buffer itself.
func (h *Header) Append(p []byte) error {
	return h.grow(len(p), p)
}

// grow makes room for n bytes at the writer index, and writes tail there.
func (h *Header) grow(n int, tail []byte) error {
	if h.tryMove(n, tail) {
		return nil
	}
	switch capacity, moves, err := h.roomFor(n); {
	case err != nil:
		return err
	case !moves:
		h.Data = h.Data[:capacity]
		Copy(h.Data[h.W:], tail)
	default:
		if err := h.move(capacity, tail); err != nil {
			return err
		}
	}
	h.W += uint32(len(tail))
	return nil
}

// roomFor returns the capacity that n more bytes call for, and whether the buffer must move.
func (h *Header) roomFor(n int) (capacity int, moves bool, err error) {
	limit := h.Max()
	if uint(n) > uint(limit-h.Writer()) {
		return 0, false, h.CheckWritable(n)
	}
	if h.Sealed {
		h.Sealed = h.shared()
	}
	switch need := h.Writer() + n; {
	case need > cap(h.Data):
		return Grown(len(h.Data), need, limit), true, nil
	case need > len(h.Data):
		return min(cap(h.Data), limit), h.Sealed, nil
	}
	return len(h.Data), h.Sealed && n > 0, nil
}

// Fill gives read at least n bytes of room at the writer index, and commits as many as it returns.
// The room comes first, so that nothing is read without a place for it, but the buffer grows or
// moves only if read returns some.
func (h *Header) Fill(n int, read func(room []byte) int) error {
	capacity, moves, err := h.roomFor(n)
	if err != nil {
		return err
	}
	if moves && h.span != nil && h.span.Class() == NoClass {
		moves = h.resizeSlot(capacity, false) != nil // read may be reading the buffer's own bytes, so they must not move
	}
	var next *Header
	mem, w, gen := h.slot(), h.Writer(), h.Gen
	if moves {
		if next, err = h.nextMemory(capacity); err != nil {
			return err
		}
		mem = next.Data
		defer func() {
			if next != nil {
				next.abandon()
			}
		}()
	}
	switch n = read(mem[w:capacity:capacity]); {
	case !h.Live || h.Gen != gen:
		panic(h.Released())
	case n == 0:
		return nil
	case moves:
		Copy(mem[:w], h.Data)
		Copy(mem[w+n:], h.Data[min(w+n, len(h.Data)):])
		h.adopt(next)
		next = nil
	default:
		h.Data = h.Data[:capacity]
	}
	h.W = uint32(w + n)
	return nil
}

// SetCapacity sets the capacity to exactly n and clamps both indexes.
func (h *Header) SetCapacity(n int) error {
	if err := h.CheckCapacity(n); err != nil {
		return err
	}
	switch {
	case h.Fixed():
		h.Data = h.Data[:n]
		h.Fix(n)
	case h.fitsInPlace(n):
		if n < h.Writer() {
			h.Rewind()
		}
		h.Data = h.Data[:n]
	default:
		if err := h.move(n, nil); err != nil {
			return err
		}
	}
	h.SetIndexes(min(h.Reader(), n), min(h.Writer(), n))
	return nil
}

// fitsInPlace reports whether a capacity of n fits the slot and wastes little of it.
func (h *Header) fitsInPlace(n int) bool {
	slot := cap(h.Data)
	if n >= len(h.Data) {
		return n <= slot
	}
	return h.Pool().pooled && n > slot/2 && (slot > 512 || n > slot-sizeclass.Quantum)
}

// SetMaxCapacity sets the maximum capacity of a buffer that has the given capacity.
func (h *Header) SetMaxCapacity(n, capacity int) error {
	limit := MaxCapacity
	if h.Fixed() {
		limit = capacity
	}
	if err := checkSize("maximum capacity", n, limit); err != nil {
		return err
	}
	if n < capacity {
		return fmt.Errorf("%w: maximum capacity %d is below the capacity, %d", ErrOutOfRange, n, capacity)
	}
	h.tune().max = int32(n)
	return nil
}

// move gives the buffer a new slot. It copies tail to the writer index before it
// frees the old slot, which tail may lie in.
func (h *Header) move(capacity int, tail []byte) error {
	if h.span != nil && h.span.Class() == NoClass {
		if done, err := h.stretch(capacity, tail); done || err != nil {
			return err
		}
	}
	next, err := h.nextMemory(capacity)
	if err != nil {
		return err
	}
	defer func() {
		if next != nil { // tail has faulted
			next.abandon()
		}
	}()
	Copy(next.Data, h.Data)
	if len(tail) > 0 {
		Copy(next.Data[h.W:], tail)
	}
	h.adopt(next)
	next = nil
	return nil
}

// tryMove is grow for a small buffer that has outgrown its slot, if the current P's cache has both the
// new slot and room for the old. One pinned section then does it all. A header that has a stock is
// not shared, and has no maximum capacity to mind.
func (h *Header) tryMove(n int, tail []byte) bool {
	const small = 32 << 10 // to copy while pinned
	need := uint(h.W) + uint(n)
	if build.Checked || n <= 0 || need > small || need <= uint(cap(h.Data)) {
		return false
	}
	p, capacity := h.Pool(), doubled(int(need))
	class := p.classes.Of(capacity)
	id := pin.Enter()
	c := p.caches.Hot(id)
	from, to := c.StockAt(class), c.StockAt(h.stock)
	if c.Countdown == 0 || from.N == 0 || !to.HasRoom() {
		pin.Leave(id)
		return false
	}
	c.Countdown--
	next, old := headerOf(from.Pop()), h.Data
	h.Data, next.Data = next.Data[:capacity], old[:0]
	h.span, next.span = next.span, h.span
	h.stock, next.stock, next.idle = class, h.stock, false
	to.Push(next.entry())
	copy(h.Data, old)
	if osmem.Address(tail)-osmem.Address(old) < uintptr(cap(old)) {
		// The old slot is another's as soon as the section ends.
		h.W, tail = h.W+uint32(copy(h.Data[h.W:], tail)), nil
	}
	pin.Leave(id)
	h.W += uint32(copy(h.Data[h.W:], tail)) // a fault in the caller's memory would be fatal while pinned
	return true
}

// nextMemory returns a closed header whose Data is memory for h to move to. The caller must
// adopt or abandon it.
func (h *Header) nextMemory(capacity int) (*Header, error) {
	p := h.Pool()
	next := p.roomyHeader(cap(h.Data), capacity)
	if next == nil {
		var err error
		if next, err = p.takeHeader(capacity); err != nil {
			return nil, err
		}
	}
	next.Data = next.Data[:capacity]
	return next, nil
}

// adopt moves the buffer to the memory of next, and gives up its own.
func (h *Header) adopt(next *Header) {
	stock := next.stock
	h.swapMemory(next)
	if h.Sealed = false; !h.tuned() && h.record() == nil {
		h.stock = stock
	}
	h.record().Resize(cap(h.Data))
	next.abandon()
}

// abandon gives up a header that no user has, and its memory.
func (h *Header) abandon() {
	h.close()
	h.dispose(nil)
}
