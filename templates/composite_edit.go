package templates

import (
	"fmt"
	"iter"
	"slices"
)

var (
	errFixed     = fmt.Errorf("%w: a view cannot take new memory", ErrTooLarge)
	errContained = fmt.Errorf("%w: a composite cannot contain itself or nil", ErrOutOfRange)
)

// A source is what a composite is about to take in. Exactly one field is set.
type source struct {
	part    part // of one of the eight types; it has no hold yet
	nested  *CompositeByteBuf
	foreign ByteBuf
}

func (b *CompositeByteBuf) source() source { return source{nested: b} }

func sourceOf(buf ByteBuf) source {
	if n, ok := buf.(native); ok {
		return n.source()
	}
	return source{foreign: buf}
}

// Append adds the readable bytes of buf at the writer index, without copying, and takes
// over the caller's reference. On an error the caller keeps it.
//
// A composite is flattened into its parts. A ByteBuf that is not from this package is
// copied, since nothing could keep its memory in place. Append may drop bytes beyond the
// writer index.
func (b *CompositeByteBuf) Append(buf ByteBuf) error { return b.appendSource(sourceOf(buf)) }

// AppendTo is c.Append(b).
func (b *CompositeByteBuf) AppendTo(c *CompositeByteBuf) error { return c.appendSource(b.source()) }

func (b *CompositeByteBuf) appendSource(s source) error { return b.insert(len(b.parts), s) }

// Insert is Append, but puts the bytes before part k, from 0 to NumParts. The indexes and
// marks beyond that point move up with their bytes. It takes time linear in the parts.
func (b *CompositeByteBuf) Insert(k int, buf ByteBuf) error {
	if n := b.NumParts(); k < 0 || k > n {
		return outOfRange("the part number", k, 0, n)
	}
	return b.insert(k, sourceOf(buf))
}

// insert puts s before part k, or at the writer index if that comes first.
func (b *CompositeByteBuf) insert(k int, s source) error {
	h := b.live()
	n, err := b.admit(&s)
	if err != nil {
		return err
	}
	b.releaseReplaced()
	spare := b.cutSpare()
	h.Sealed = spare.sealed
	old := len(b.parts)
	if s.nested != nil {
		b.absorb(s.nested)
	} else {
		b.push(s.part)
	}
	if k < old {
		b.rotate(k, old)
		at := b.start(k)
		raise := func(index int) int {
			if index <= at {
				return index
			}
			return index + min(n, h.Max()-index)
		}
		r, w := h.Marks()
		h.SetMarks(raise(r), raise(w))
		h.SetIndexes(raise(h.Reader()), h.Writer())
	}
	h.W += uint32(n)
	if spare.own {
		spare.data = spare.data[:min(len(spare.data), h.Max()-h.Writer())]
		b.push(spare)
	}
	if s.foreign != nil {
		s.foreign.Release() // last, since it may be a wrapper of b
	}
	return nil
}

// admit does all that can fail in taking in s, and returns its size. Unless s is nested,
// s.part is then ready to push.
func (b *CompositeByteBuf) admit(s *source) (n int, err error) {
	switch {
	case s.part.ref.h != nil:
		n = len(s.part.data)
	case s.foreign != nil:
		n = s.foreign.ReadableBytes()
	case s.nested == nil || s.nested == b:
		return 0, errContained
	default:
		n = s.nested.ReadableBytes()
	}
	if b.h.Fixed() {
		return 0, errFixed
	}
	if err := b.h.CheckWritable(n); err != nil {
		return 0, err
	}
	switch {
	case s.part.ref.h != nil:
		s.part.hold = s.part.ref.h.Hold()
	case s.foreign != nil:
		if s.part, err = b.newPart(n); err != nil {
			return 0, err
		}
		s.foreign.GetBytes(s.foreign.ReaderIndex(), s.part.data)
	}
	return n, nil
}

// cutSpare ends the parts at the writer index. If that is in an own part it returns the
// rest of it, so that writes between appends keep filling one slot.
func (b *CompositeByteBuf) cutSpare() (spare part) {
	if w := b.h.Writer(); w < b.size {
		if p := &b.parts[b.find(w)]; p.own {
			spare = p.share(b.room())
			spare.own = true
		}
		b.truncate(w)
	}
	return spare
}

// absorb pushes the readable parts of c and releases it. If that is its last reference,
// the references that it took over come along.
func (b *CompositeByteBuf) absorb(c *CompositeByteBuf) {
	last := c.RefCnt() == 1
	for p, data := range c.pieces(c.h.Reader(), c.h.Readable()) {
		q := p.share(data)
		q.sealed = true
		if last {
			q.ref, p.ref = p.ref, reference{}
		}
		b.push(q)
	}
	c.Release()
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
	return func(yield func(int, []byte) bool) {
		k := 0
		for _, data := range b.pieces(0, b.live().Writer()) {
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
	n := b.start(b.find(b.live().Reader()))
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
