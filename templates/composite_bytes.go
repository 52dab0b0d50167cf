package templates

import (
	"bytes"
	"io"

	"github.com/bufsmith/bufsmith/core"
)

// GetBytes fills dst from index i. It panics if that is out of range.
func (b *CompositeByteBuf) GetBytes(i int, dst []byte) {
	checkRange(i, len(dst), b.Capacity())
	if !b.tangled(i, dst) {
		b.gather(i, dst)
		return
	}
	s := stage(b.pool, len(dst))
	defer s.release()
	b.gather(i, s.bytes)
	core.Copy(dst, s.bytes)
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
	s := stage(b.pool, len(src))
	defer s.release()
	core.Copy(s.bytes, src)
	b.scatter(i, s.bytes)
}

// SetZero clears n bytes from index i. It panics if that is out of range.
func (b *CompositeByteBuf) SetZero(i, n int) {
	checkRange(i, n, b.Capacity())
	for _, p := range b.pieces(i, n) {
		core.Clear(p)
	}
}

// growAndAppend is Write when room is short.
func (b *CompositeByteBuf) growAndAppend(p []byte) error {
	err := b.grow(len(p))
	if err != nil {
		return err
	}
	if room := b.room(); len(p) <= len(room) {
		core.Copy(room, p)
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
		s := stage(b.pool, n)
		src.GetBytes(j, s.bytes)
		b.scatter(i, s.bytes)
		s.release()
	})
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

// WriteTo writes the readable bytes to w, in as few writes as suit it: with writev on a TCP or Unix
// connection, in full records on TLS, as one message on UDP, and otherwise with small parts copied
// together. It consumes the bytes that w took, even if it returns an error, so after a timeout
// another call carries on. It keeps the parts; see DiscardReadParts.
func (b *CompositeByteBuf) WriteTo(w io.Writer) (total int64, err error) {
	// w may be the composite itself, so the bytes that arrive meanwhile do not count.
	for size := int64(b.ReadableBytes()); err == nil && total < size && b.IsReadable(); {
		b.vector.Aim(w)
		for _, p := range b.pieces(b.h.Reader(), min(int(size-total), b.h.Readable())) {
			if b.vector.Add(p); b.vector.Full() {
				break
			}
		}
		var n int
		n, err = b.vector.Send(w, b.pool.ZeroOnRelease())
		total += int64(n)
		if skipErr := b.Skip(n); err == nil {
			err = skipErr
		}
	}
	return total, err
}
