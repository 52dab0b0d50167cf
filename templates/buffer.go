package templates

import (
	"bytes"
	"io"

	"github.com/bufsmith/bufsmith/core"
	"github.com/bufsmith/bufsmith/core/stream"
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

// The methods that the composite shares rest on those from here to holdWritten. Their callers
// have checked that the buffer is live.

// peek returns the next n readable bytes, and changes nothing.
func (b TmplBuf) peek(n int) []byte {
	end := uint(b.h.R) + uint(n)
	return b.h.Data[b.h.R:end:end]
}

// readable is peek for all of them.
func (b TmplBuf) readable() []byte { return b.h.Data[b.h.R:b.h.W:b.h.W] }

// next is peek for a caller that is about to consume them.
func (b TmplBuf) next(n int) []byte { return b.peek(n) }

// consume fills dst with readable bytes, of which there are enough.
func (b TmplBuf) consume(dst []byte) {
	inlineMiddle(func() {
		core.Copy(dst, b.peek(len(dst)))
		b.h.R += uint32(len(dst))
	})
}

// front returns the readable bytes that lie together at the reader index, for a caller that is
// about to consume some. Here that is all of them.
func (b TmplBuf) front() []byte { return b.h.Data[b.h.R:b.h.W] }

// room returns the bytes at the writer index that can be written as they are.
func (b TmplBuf) room() []byte {
	if b.h.Sealed {
		return nil
	}
	return b.h.Data[b.h.W:]
}

// roomFrom returns p and i such that p[i:] is the room. Indexing that is cheaper than slicing.
func (b TmplBuf) roomFrom() (p []byte, i uint) {
	if b.h.Sealed {
		return nil, 0
	}
	return b.h.Data, uint(b.h.W)
}

// hasRoom reports whether room has n bytes.
func (b TmplBuf) hasRoom(n int) bool {
	return n >= 0 && uint(b.h.W)+uint(n) <= uint(len(b.h.Data)) && !b.h.Sealed
}

// claim returns the first n bytes of room, which has them.
func (b TmplBuf) claim(n int) []byte {
	return b.h.Data[b.h.W:][:n:n]
}

// grow is EnsureWritable when room is short.
func (b TmplBuf) grow(n int) error { return b.h.EnsureWritable(n) }

// growWhole is grow for bytes that room must then return together.
func (b TmplBuf) growWhole(n int) error { return b.h.EnsureWritable(n) }

// growAndAppend is Write when room is short.
func (b TmplBuf) growAndAppend(p []byte) error { return b.h.Append(p) }

// discard removes the first n bytes, and leaves the indexes to the caller.
func (b TmplBuf) discard(n int) { b.h.Discard(n) }

// discardCheaply gives up the read bytes that cost nothing to discard. Here there are none.
func (b TmplBuf) discardCheaply() {}

// rewind is called before the writer index moves back.
func (b TmplBuf) rewind(int) { b.h.Rewind() }

// fill lets read fill the room at the writer index, which it makes at least n bytes.
func (b TmplBuf) fill(n int, read func(room []byte) int) error { return b.h.Fill(n, read) }

// extendFor comes before a fill of n bytes from a source that cannot be reading the buffer's memory.
func (b TmplBuf) extendFor(n int) { b.h.Extend(n) }

// holdWritten keeps the written bytes where they are, until the hold is dropped.
func (b TmplBuf) holdWritten() (k core.Hold) {
	if b.h.Writer() > 0 {
		k = b.h.Hold()
	}
	return k
}

// GetBytes fills dst from index i. It panics if that is out of range.
func (b TmplBuf) GetBytes(i int, dst []byte) {
	inline0(func() { core.Copy(dst, b.window(i, len(dst))) })
}

// SetBytes copies src to index i. It panics if that is out of range.
func (b TmplBuf) SetBytes(i int, src []byte) {
	inline0(func() { core.Copy(b.window(i, len(src)), src) })
}

// SetFrom copies n bytes from index j of src to index i. It moves no index, and the two ranges may
// overlap. It panics if either is out of range.
func (b TmplBuf) SetFrom(i int, src Reader, j, n int) {
	inlineMiddle(func() { src.GetBytes(j, b.window(i, n)) })
}

// SetZero clears n bytes from index i. It panics if that is out of range.
func (b TmplBuf) SetZero(i, n int) { core.Clear(b.window(i, n)) }

// IndexByte returns the distance from the reader index to the first readable c, or -1.
func (b TmplBuf) IndexByte(c byte) int {
	return inline(func() int { b.live(); return bytes.IndexByte(b.front(), c) })
}

// Index returns the distance from the reader index to the first readable sep, or -1.
func (b TmplBuf) Index(sep []byte) int {
	return inline(func() int { b.live(); return bytes.Index(b.front(), sep) })
}

// WriteTo writes the readable bytes to w. It consumes those that w took, even if it
// returns an error.
func (b TmplBuf) WriteTo(w io.Writer) (int64, error) {
	p := b.Bytes()
	if len(p) == 0 {
		return 0, nil
	}
	n, err := stream.WriteOnce(w, p)
	if skipErr := b.Skip(n); err == nil {
		err = skipErr
	}
	return int64(n), err
}

// AppendTo is c.Append(b) without the conversion to an interface, which may allocate.
func (b TmplBuf) AppendTo(c *CompositeByteBuf) error {
	data, ref, direct := b.lend()
	return c.insertFlat(atEnd, data, ref, direct)
}

// AppendToStream is w.Append(b) without the conversion to an interface, which may allocate.
func (b TmplBuf) AppendToStream(w *StreamWriter) error {
	data, ref, _ := b.lend()
	return w.appendFlat(data, ref)
}

// SendTo queues the readable bytes in o as one message, whole or not at all, and never blocks. It fails as
// [Outbox.Write] does. It only reads b: the caller keeps its reference and its indexes, and many goroutines may
// send one buffer together.
//
// The outbox copies a small message, and holds the bytes of a large one as a view does. So b may then be released,
// cleared or written to, and only a Set… of bytes that have yet to go changes what is sent.
func (b TmplBuf) SendTo(o *Outbox) error {
	p, hold := b.Bytes(), core.Hold{}
	if !o.engine().Copies(len(p)) {
		b.h.MarkSent()
		hold = b.h.Hold()
	}
	return o.engine().Send(p, hold)
}

func (b TmplBuf) lend() ([]byte, reference, bool) {
	return b.Bytes(), reference{b.h, b.generation(), tmplSafe}, tmplDirect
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
