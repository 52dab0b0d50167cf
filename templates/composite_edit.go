package templates

import (
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/bufsmith/bufsmith/core"
)

var (
	errFixed     = fmt.Errorf("%w: a view cannot take new memory", ErrTooLarge)
	errContained = fmt.Errorf("%w: a composite cannot contain itself or nil", ErrOutOfRange)
)

// A flatBuffer is any of the eight types.
type flatBuffer interface {
	// lend returns the readable bytes, the handle, and whether the memory is direct.
	lend() ([]byte, reference, bool)
}

// Append adds the readable bytes of buf at the writer index, without copying, and takes
// over the caller's reference. On an error the caller keeps it.
//
// A composite is flattened into its parts. A ByteBuf that is not from this package is
// copied, since nothing could keep its memory in place. Append may drop bytes beyond the
// writer index.
func (b *CompositeByteBuf) Append(buf ByteBuf) error { return b.insert(atEnd, buf) }

// AppendTo is c.Append(b).
func (b *CompositeByteBuf) AppendTo(c *CompositeByteBuf) error {
	b.live()
	return c.insertComposite(atEnd, b)
}

const atEnd = math.MaxInt

// Insert is Append, but puts the bytes before part k, from 0 to NumParts. The indexes and
// marks beyond that point move up with their bytes. It takes time linear in the parts.
func (b *CompositeByteBuf) Insert(k int, buf ByteBuf) error {
	if n := b.NumParts(); k < 0 || k > n {
		return outOfRange("the part number", k, 0, n)
	}
	return b.insert(k, buf)
}

// insert puts buf before part k, or at the writer index if that comes first. So do the next three,
// each for one kind of buffer.
func (b *CompositeByteBuf) insert(k int, buf ByteBuf) error {
	b.live()
	switch s := buf.(type) {
	case nil:
		return errContained
	case flatBuffer:
		data, ref, direct := s.lend()
		return b.insertFlat(k, data, ref, direct)
	case interface{ composite() *CompositeByteBuf }: // a type that embeds one counts
		return b.insertComposite(k, s.composite())
	}
	return b.insertForeign(k, buf)
}

func (b *CompositeByteBuf) composite() *CompositeByteBuf { return b }

func (b *CompositeByteBuf) insertFlat(k int, data []byte, ref reference, direct bool) error {
	err := b.admit(len(data))
	if err == nil {
		b.splice(k, func() { b.push(data, ref.h.Hold(), ref, traits{direct: direct, sealed: true}) })
	}
	return err
}

// insertComposite pushes the readable parts of c and releases it. If that is its last reference,
// the references that it took over come along.
func (b *CompositeByteBuf) insertComposite(k int, c *CompositeByteBuf) error {
	if b.live(); c == nil || c.h == b.h {
		return errContained
	}
	if err := b.admit(c.ReadableBytes()); err != nil {
		return err
	}
	last := c.RefCnt() == 1
	b.splice(k, func() {
		for p, data := range c.pieces(c.h.Reader(), c.h.Readable()) {
			var ref reference
			if last {
				ref, p.ref = p.ref, reference{}
			}
			b.push(data, p.hold.Clone(), ref, traits{direct: p.direct, sealed: true})
		}
	})
	c.Release()
	return nil
}

func (b *CompositeByteBuf) insertForeign(k int, buf ByteBuf) error {
	n := buf.ReadableBytes()
	if err := b.admit(n); err != nil {
		return err
	}
	data, hold, err := b.pool.GetHeld(n)
	if err != nil {
		return err
	}
	buf.GetBytes(buf.ReaderIndex(), slices.Clip(data))
	b.splice(k, func() { b.pushOwn(data, hold, b.direct) })
	buf.Release() // last, since it may be a wrapper of b
	return nil
}

// admit returns an error unless the composite may take in n bytes.
func (b *CompositeByteBuf) admit(n int) error {
	if b.live().Fixed() {
		return errFixed
	}
	return b.h.CheckWritable(n)
}

// splice ends the parts at the writer index, lets push add some, and moves those before part k. If
// the index was in an own part, the rest of that follows them, so that writes between appends keep
// filling one slot.
func (b *CompositeByteBuf) splice(k int, push func()) {
	h := b.h
	w := h.Writer()
	b.releaseReplaced()
	var spare []byte
	var hold core.Hold
	var t traits
	if w < b.size {
		if j := b.find(w); b.parts[j].own {
			p := &b.parts[j]
			spare, hold, t = p.data[w-b.start(j):], p.hold.Clone(), p.traits
		}
		b.truncate(w)
	}
	old := len(b.parts)
	push()
	if h.W, h.Sealed = uint32(b.size), t.sealed; k < old {
		b.rotate(k, old)
		raiseIndexes(h, b.start(k), b.size-w)
	}
	b.push(spare[:min(len(spare), h.Max()-b.size)], hold, reference{}, t)
}

// NumParts returns the number of parts that start below the writer index. Bytes that were
// written, not appended, make parts too.
func (b *CompositeByteBuf) NumParts() int {
	if w := b.live().Writer(); w > 0 {
		return b.find(w-1) + 1
	}
	return 0
}

// Parts yields the number and bytes of each part, up to the writer index. The composite
// must not change meanwhile. The slices are borrowed; see [ByteBuf].
func (b *CompositeByteBuf) Parts() iter.Seq2[int, []byte] {
	b.live()
	return func(yield func(int, []byte) bool) {
		k, w := 0, b.live().Writer()
		for _, data := range b.pieces(0, w) {
			if !yield(k, data) {
				return
			}
			k++
		}
	}
}

// Remove releases part k. The indexes and marks beyond it move down with their bytes. It
// takes time linear in the parts.
func (b *CompositeByteBuf) Remove(k int) error {
	if n := b.NumParts(); k < 0 || k >= n {
		return fmt.Errorf("%w: there is no part %d of %d", ErrOutOfRange, k, n)
	}
	lowerIndexes(b.h, b.start(k), len(b.parts[k].data))
	b.drop(k)
	b.parts = slices.Delete(b.parts, k, k+1)
	b.renumber(k)
	b.shrunk()
	return nil
}

// DiscardReadParts releases the parts that have been read to their end, and lowers the
// indexes and marks to match. It moves no bytes.
func (b *CompositeByteBuf) DiscardReadParts() {
	h := b.live()
	n := b.start(b.find(h.Reader()))
	b.dropFront(n)
	lowerIndexes(b.h, 0, n)
}

// Consolidate copies the parts into one and releases them. The bytes, indexes and capacity
// stay the same. A view of several parts returns [ErrTooLarge].
func (b *CompositeByteBuf) Consolidate() error {
	switch h := b.live(); {
	case len(b.parts) <= 1:
		return nil
	case h.Fixed():
		return errFixed
	}
	return b.merge(0, b.size)
}
