package core

import (
	"fmt"
	"math/bits"
)

// Grown returns the capacity that a buffer moves to when it has have bytes and
// needs need, with have < need ≤ limit.
func Grown(have, need, limit int) int {
	const (
		least = 64
		step  = 4 << 20
		steep = 16 << 20
	)
	if need <= step {
		return min(max(least, 1<<bits.Len(uint(need-1))), limit)
	}
	n := int64(need)
	if need > steep {
		// A fixed step would make appending quadratic.
		n = max(n, int64(have)+int64(have)/4)
	}
	return int(min((n+step-1)&^(step-1), int64(limit)))
}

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
	if err := h.grow(len(p), p); err != nil {
		return err
	}
	h.W += uint32(len(p))
	return nil
}

// grow makes room for n bytes at the writer index and copies tail there.
func (h *Header) grow(n int, tail []byte) error {
	if err := h.CheckWritable(n); err != nil {
		return err
	}
	switch need := h.Writer() + n; {
	case need > cap(h.Data):
		return h.move(Grown(len(h.Data), need, h.Max()), tail)
	case need > len(h.Data):
		h.Data = h.Data[:min(cap(h.Data), h.Max())]
	}
	copy(h.Data[h.W:], tail)
	return nil
}

// SetCapacity sets the capacity to exactly n and clamps both indexes.
func (h *Header) SetCapacity(n int) error {
	if err := h.CheckCapacity(n); err != nil {
		return err
	}
	switch {
	case h.Fixed():
		h.Data = h.Data[:n:n]
		h.Fix(n)
	case h.fitsInPlace(n):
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
	return h.Pool().pooled && n > slot/2 && (slot > 512 || n > slot-quantum)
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
	p := h.Pool()
	next, _, err := p.take(capacity, nil)
	if err != nil {
		return err
	}
	next.Data = next.Data[:capacity]
	copy(next.Data, h.Data)
	if len(tail) > 0 {
		copy(next.Data[h.W:], tail)
	}
	old := p.bareHeader(nil)
	old.takeMemory(h)
	h.takeMemory(next)
	p.recycle(next, nil)
	old.close()
	old.dispose(nil)
	return nil
}
