package templates

import "bytes"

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

// readNumber fills p, or returns short if there are fewer bytes.
func (b *CompositeByteBuf) readNumber(p []byte, short error) error {
	if b.ReadFull(p) != nil {
		return short
	}
	return nil
}

// SetBytes copies src to index i. It panics if that is out of range.
func (b *CompositeByteBuf) SetBytes(i int, src []byte) {
	checkRange(i, len(src), b.Capacity())
	if b.tangled(i, src) {
		src = bytes.Clone(src)
		defer clear(src)
	}
	b.scatter(i, src)
}

// SetZero clears n bytes from index i. It panics if that is out of range.
func (b *CompositeByteBuf) SetZero(i, n int) {
	checkRange(i, n, b.Capacity())
	for _, p := range b.pieces(i, n) {
		clear(p)
	}
}

// Write appends all of p or none of it, and grows the composite if it must. p may lie in it.
func (b *CompositeByteBuf) Write(p []byte) (int, error) {
	if err := b.EnsureWritable(len(p)); err != nil {
		return 0, err
	}
	b.SetBytes(b.h.Writer(), p)
	b.h.W += uint32(len(p))
	return len(p), nil
}

// IndexByte returns the distance from the reader index to the first readable c, or -1.
func (b *CompositeByteBuf) IndexByte(c byte) int { return b.Index([]byte{c}) }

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
