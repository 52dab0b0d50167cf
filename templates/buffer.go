package templates

import (
	"bytes"
	"cmp"
	"io"

	"github.com/bufsmith/bufsmith/core"
)

// TmplNew returns an empty buffer of the given capacity, with one reference that the
// caller owns. It grows as it is written.
func (a *TmplAllocator) TmplNew(capacity int) (b TmplBuf, err error) {
	if tmplPooled {
		return a.tmplArena.allocateTmpl(capacity)
	} else {
		b.h, tmplGen, err = a.tmplArena.pool.Get(capacity)
		return b, err
	}
}

// live returns the header, and panics if the buffer has been released.
func (b TmplBuf) live() *core.Header {
	if b.h == nil || b.stale() {
		panic(fault{h: b.h})
	}
	return b.h
}

// IsDirect reports whether the buffer is in direct memory.
func (b TmplBuf) IsDirect() bool {
	b.live()
	return tmplDirect
}

// Capacity returns the number of bytes that the buffer has now.
func (b TmplBuf) Capacity() int { return len(b.live().Data) }

// SetCapacity grows or shrinks the buffer to exactly n bytes. The bytes below the
// smaller capacity survive, and both indexes are clamped.
func (b TmplBuf) SetCapacity(n int) error { return b.live().SetCapacity(n) }

// EnsureWritable grows the buffer, if it must, so that n more bytes can be written.
func (b TmplBuf) EnsureWritable(n int) error {
	h := b.live()
	if uint(n) <= uint(len(h.Data)-h.Writer()) && !h.Sealed {
		return nil
	}
	return h.EnsureWritable(n)
}

// MaxFastWritableBytes returns how much can be written before the buffer has to move.
func (b TmplBuf) MaxFastWritableBytes() int {
	h := b.live()
	if h.Sealed {
		return 0
	}
	return min(cap(h.Data), h.Max()) - h.Writer()
}

// window returns n bytes from index i, and panics if they are out of range.
func (b TmplBuf) window(i, n int) []byte {
	p := b.live().Data
	checkRange(i, n, len(p))
	return p[i : i+n : i+n]
}

// room returns writable bytes that start at the writer index.
func (b TmplBuf) room() []byte { return b.window(b.h.Writer(), len(b.h.Data)-b.h.Writer()) }

// discard removes the first n bytes, and leaves the indexes to the caller.
func (b TmplBuf) discard(n int) { b.h.Discard(n) }

// discardCheaply gives up the read bytes that cost nothing to discard. Here there are none.
func (b TmplBuf) discardCheaply() {}

// rewind is called before the writer index moves back.
func (b TmplBuf) rewind(int) { b.h.Rewind() }

// fill lets read fill the room at the writer index, which it makes at least n bytes.
func (b TmplBuf) fill(n int, read func(room []byte) int) error { return b.h.Fill(n, read) }

// holdWritten keeps the written bytes where they are, until the hold is dropped.
func (b TmplBuf) holdWritten() (k core.Hold) {
	if b.h.Writer() > 0 {
		k = b.h.Hold()
	}
	return k
}

// GetBytes fills dst from index i. It panics if that is out of range.
func (b TmplBuf) GetBytes(i int, dst []byte) { copy(dst, b.window(i, len(dst))) }

// SetBytes copies src to index i. It panics if that is out of range.
func (b TmplBuf) SetBytes(i int, src []byte) { copy(b.window(i, len(src)), src) }

// SetZero clears n bytes from index i. It panics if that is out of range.
func (b TmplBuf) SetZero(i, n int) { clear(b.window(i, n)) }

// IndexByte returns the distance from the reader index to the first readable c, or -1.
func (b TmplBuf) IndexByte(c byte) int { return bytes.IndexByte(b.Bytes(), c) }

// Index returns the distance from the reader index to the first readable sep, or -1.
func (b TmplBuf) Index(sep []byte) int { return bytes.Index(b.Bytes(), sep) }

// Write appends all of p or none of it, and grows the buffer if it must. p may lie in the buffer.
func (b TmplBuf) Write(p []byte) (int, error) {
	h := b.live()
	if len(p) <= len(h.Data)-h.Writer() && !h.Sealed {
		h.W += uint32(copy(h.Data[h.Writer():], p))
	} else if err := h.Append(p); err != nil {
		return 0, err
	}
	return len(p), nil
}

// Reserve returns the next n writable bytes, and grows the buffer if it must. Fill
// them and call Commit. The slice is borrowed; see [ByteBuf].
func (b TmplBuf) Reserve(n int) ([]byte, error) {
	if err := b.EnsureWritable(n); err != nil {
		return nil, err
	}
	b.h.NoteReserve(n)
	return b.window(b.h.Writer(), n), nil
}

// WriteTo writes the readable bytes to w. It consumes those that w took, even if it
// returns an error.
func (b TmplBuf) WriteTo(w io.Writer) (int64, error) {
	if !b.IsReadable() {
		return 0, nil
	}
	n, err := writeOnce(w, b.Bytes())
	return int64(n), cmp.Or(err, b.Skip(n))
}

// AppendTo is c.Append(b) without the conversion to an interface, which may allocate.
func (b TmplBuf) AppendTo(c *CompositeByteBuf) error { return c.appendSource(b.source()) }

func (b TmplBuf) source() source {
	return source{part: part{data: b.Bytes(), ref: reference{b.h, b.generation(), tmplSafe}, direct: tmplDirect, sealed: true}}
}

// view returns a view of n bytes from index i, with both its indexes at 0.
func (b TmplBuf) view(i, n int) TmplBuf { return newTmplBuf(b.h.View(i, n)) }

// sibling returns a new buffer from the same pool.
func (b TmplBuf) sibling(capacity int) (TmplBuf, error) {
	h, _, err := b.h.Pool().Get(capacity)
	if err != nil {
		return TmplBuf{}, err
	}
	return newTmplBuf(h), nil
}
