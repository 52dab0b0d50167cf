// Package bitmap is a fixed-size set of small integers.
package bitmap

import (
	"iter"
	"math/bits"
)

// A Bitmap holds bit i in word i/64.
type Bitmap []uint64

// Reset returns an empty bitmap of n bits, in b's storage if that is enough.
func (b Bitmap) Reset(n int) Bitmap {
	words := (n + 63) / 64
	if words > cap(b) {
		return make(Bitmap, words)
	}
	b = b[:words]
	clear(b)
	return b
}

// Has reports whether bit i is set.
func (b Bitmap) Has(i int) bool { return b[i>>6]&(1<<(i&63)) != 0 }

// Set sets bit i.
func (b Bitmap) Set(i int) { b[i>>6] |= 1 << (i & 63) }

// Clear clears bit i.
func (b Bitmap) Clear(i int) { b[i>>6] &^= 1 << (i & 63) }

// SetRange sets the n > 0 bits that start at i.
func (b Bitmap) SetRange(i, n int) {
	for w, mask := range masks(i, n) {
		b[w] |= mask
	}
}

// ClearRange clears the n > 0 bits that start at i.
func (b Bitmap) ClearRange(i, n int) {
	for w, mask := range masks(i, n) {
		b[w] &^= mask
	}
}

// Count returns how many of the n > 0 bits that start at i are set.
func (b Bitmap) Count(i, n int) (set int) {
	for w, mask := range masks(i, n) {
		set += bits.OnesCount64(b[w] & mask)
	}
	return set
}

// masks yields each word that a range touches, and the range's bits in it.
func masks(i, n int) iter.Seq2[int, uint64] {
	return func(yield func(int, uint64) bool) {
		const ones = ^uint64(0)
		last := i + n - 1
		for w, mask := i>>6, ones<<(i&63); w <= last>>6; w, mask = w+1, ones {
			if w == last>>6 {
				mask &= ones >> (63 - last&63)
			}
			if !yield(w, mask) {
				return
			}
		}
	}
}

// FirstClear returns the lowest clear bit, given that none is below from.
// It returns the bitmap's size, rounded up to a word, if every bit is set.
func (b Bitmap) FirstClear(from int) int {
	for w := from >> 6; w < len(b); w++ {
		if free := ^b[w]; free != 0 {
			return w<<6 + bits.TrailingZeros64(free)
		}
	}
	return len(b) << 6
}
