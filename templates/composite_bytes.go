package templates

import (
	"bytes"

	"github.com/bufsmith/bufsmith/core"
)

// GetBytes fills dst from index i. It panics if that is out of range.
func (b *CompositeByteBuf) GetBytes(i int, dst []byte) {
	checkRange(i, len(dst), b.Capacity())
	if !b.tangled(i, dst) {
		b.gather(i, dst)
		return
	}
	staged := make([]byte, len(dst))
	b.gather(i, staged)
	copy(dst, staged)
	clear(staged)
}

// readNumber consumes a number of n bytes, or returns short if there are fewer.
func (b *CompositeByteBuf) readNumber(n int, short error) (p [8]byte, err error) {
	if n > b.h.Readable() {
		return p, short
	}
	front := b.front()
	if copy(p[:n], front) < n {
		b.gather(b.h.Reader(), p[:n])
	}
	b.h.R += uint32(n)
	return p, nil
}

// SetBytes copies src to index i. It panics if that is out of range.
func (b *CompositeByteBuf) SetBytes(i int, src []byte) {
	checkRange(i, len(src), b.Capacity())
	if !b.tangled(i, src) {
		b.scatter(i, src)
		return
	}
	staged, hold := b.stage(len(src))
	copy(staged, src)
	b.unstage(i, staged, hold)
}

// SetZero clears n bytes from index i. It panics if that is out of range.
func (b *CompositeByteBuf) SetZero(i, n int) {
	checkRange(i, n, b.Capacity())
	for _, p := range b.pieces(i, n) {
		clear(p)
	}
}

// growAndAppend is Write when room is short.
func (b *CompositeByteBuf) growAndAppend(p []byte) error {
	err := b.grow(len(p))
	if err != nil {
		return err
	}
	if room := b.room(); len(p) <= len(room) {
		copy(room, p)
	} else {
		b.SetBytes(b.h.Writer(), p)
	}
	b.h.W += uint32(len(p))
	return nil
}

// SetFrom copies n bytes from index j of src to index i. It moves no index, and the two ranges may
// overlap. It panics if either is out of range.
func (b *CompositeByteBuf) SetFrom(i int, src Reader, j, n int) {
	inlineMiddle(func() {
		checkRange(i, n, b.Capacity())
		checkRange(j, n, src.Capacity())
		if p := b.piece(i, n); len(p) == n {
			src.GetBytes(j, p)
			return
		}
		// Nothing says where the bytes of src are, so they go by way of a copy.
		staged, hold := b.stage(n)
		src.GetBytes(j, staged)
		b.unstage(i, staged, hold)
	})
}

// stage returns n bytes to work in, from the pool if it has them.
func (b *CompositeByteBuf) stage(n int) ([]byte, core.Hold) {
	staged, hold, err := b.pool.GetHeld(n)
	if err != nil {
		staged = make([]byte, n)
	}
	return staged, hold
}

// unstage copies staged bytes to index i, and gives them up.
func (b *CompositeByteBuf) unstage(i int, staged []byte, hold core.Hold) {
	b.scatter(i, staged)
	if hold == (core.Hold{}) {
		clear(staged)
	}
	hold.Drop()
}

// IndexByte returns the distance from the reader index to the first readable c, or -1.
func (b *CompositeByteBuf) IndexByte(c byte) int {
	h, passed := b.live(), 0
	for _, p := range b.pieces(h.Reader(), h.Readable()) {
		if j := bytes.IndexByte(p, c); j >= 0 {
			return passed + j
		}
		passed += len(p)
	}
	return -1
}

// Index returns the distance from the reader index to the first readable sep, or -1.
func (b *CompositeByteBuf) Index(sep []byte) int { return b.indexAfter(0, sep) }

// indexAfter is Index for matches that start at least skip bytes in.
func (b *CompositeByteBuf) indexAfter(skip int, sep []byte) int {
	h := b.live()
	if len(sep) == 0 {
		return skip
	}
	i := h.Reader() + skip
	for _, p := range b.pieces(i, h.Writer()-i) {
		if j := bytes.Index(p, sep); j >= 0 {
			return i + j - h.Reader()
		}
		for j := max(len(p)-len(sep)+1, 0); j < len(p) && len(sep) <= h.Writer()-i-j; j++ {
			if p[j] == sep[0] && b.matches(i+j, sep) {
				return i + j - h.Reader()
			}
		}
		i += len(p)
	}
	return -1
}

func (b *CompositeByteBuf) matches(i int, want []byte) bool {
	for _, p := range b.pieces(i, len(want)) {
		if !bytes.HasPrefix(want, p) {
			return false
		}
		want = want[len(p):]
	}
	return true
}
