package templates

import (
	"slices"
	"sync"

	"github.com/bufsmith/bufsmith/core"
	"github.com/bufsmith/bufsmith/core/stream"
)

// A CompositeByteBuf is a [ByteBuf] made of other buffers, which it does not copy.
// Numbers may straddle its parts. Appending and consuming take amortised constant time a
// part, and other access is logarithmic in their number.
//
// It differs from the other buffers in two ways. If the bytes that Bytes, Peek or Next
// return lie in several parts, the slice is a copy, and writing to it changes nothing.
// And once it has an appended part or a view, discarding drops the read bytes and lowers
// the capacity. Only Set changes the bytes of an appended part.
type CompositeByteBuf struct {
	tmplShared
	_              noCopy
	h              *core.Header // the indexes and the count
	gen            uint32
	*compositeBody // nil after the last release
}

// A compositeBody is the rest of a composite. It is apart so that it can serve another, while the
// handle stays behind to refuse a late use.
type compositeBody struct {
	partList
	pool   *core.Pool // for own parts
	direct bool       // the kind of its memory

	replaced []part // see unseal
	copies   copies
	vector   stream.Vector
}

var compositeBodies = sync.Pool{New: func() any { return new(compositeBody) }}

// newComposite takes the header from a pool that the leak detector watches. It inlines, so a
// composite that stays in its function is not allocated.
func newComposite(headers, parts *core.Pool, direct bool) *CompositeByteBuf {
	return inline(func() *CompositeByteBuf {
		h := headers.Empty("composite")
		return &CompositeByteBuf{h: h, gen: h.Gen, compositeBody: newCompositeBody(parts, direct)}
	})
}

func newCompositeBody(parts *core.Pool, direct bool) *compositeBody {
	body := compositeBodies.Get().(*compositeBody)
	body.pool, body.direct = parts, direct
	return body
}

func (b *CompositeByteBuf) live() *core.Header {
	if b.h == nil || b.h.Gen != b.gen {
		panic(fault{h: b.h})
	}
	return b.h
}

func (b *CompositeByteBuf) generation() uint32 { return b.gen }

// Release drops a reference and reports whether it was the last, which releases every
// part. Any goroutine may call it.
func (b *CompositeByteBuf) Release() bool {
	if !b.h.Release(b.gen) {
		return false
	}
	const mostKept = 64 // places for parts
	b.empty()
	b.endSlices()
	if b.pool = nil; !core.RaceBuild && max(len(b.store), cap(b.replaced), b.vector.Cap()) <= mostKept {
		compositeBodies.Put(b.compositeBody)
	}
	b.compositeBody = nil
	return true
}

// IsDirect reports whether every part is in direct memory or, with no parts, whether the
// composite would grow in it.
func (b *CompositeByteBuf) IsDirect() bool {
	n := b.Capacity()
	for p := range b.pieces(0, n) {
		if !p.direct {
			return false
		}
	}
	return b.size > 0 || b.direct
}

// Capacity returns the number of bytes in all the parts.
func (b *CompositeByteBuf) Capacity() int {
	b.live()
	return b.size
}

// SetCapacity grows or shrinks the composite to exactly n bytes, and clamps both indexes.
// It releases the parts that lie wholly beyond n.
func (b *CompositeByteBuf) SetCapacity(n int) error {
	h := b.live()
	if err := h.CheckCapacity(n); err != nil {
		return err
	}
	if n > b.size {
		return b.extend(n - b.size)
	}
	b.truncate(n)
	b.endSlices()
	h.SetIndexes(min(h.Reader(), n), min(h.Writer(), n))
	b.shrunk()
	return nil
}

// shrunk keeps a view from growing back.
func (b *CompositeByteBuf) shrunk() {
	if b.h.Fixed() {
		b.h.Fix(b.size)
	}
}

// grow is EnsureWritable when room is short.
func (b *CompositeByteBuf) grow(n int) error {
	if err := b.h.CheckWritable(n); err != nil {
		return err
	}
	if err := b.unseal(n); err != nil || n <= b.size-b.h.Writer() {
		return err
	}
	return b.extend(b.growth(n))
}

// growth returns the bytes to add to make n writable. The usual rule applies to the own
// parts alone, so a trailer after a large appended part takes a small slot.
func (b *CompositeByteBuf) growth(n int) int {
	appended := b.size - b.ownBytes
	return core.Grown(b.ownBytes, b.h.Writer()+n-appended, b.h.Max()-appended) - b.ownBytes
}

func (b *CompositeByteBuf) extend(n int) error {
	data, hold, err := b.pool.GetHeld(n)
	if err == nil {
		b.pushOwn(data, hold, b.direct)
	}
	return err
}

// merge replaces everything from index i on with one own part of n bytes, at least as many.
func (b *CompositeByteBuf) merge(i, n int) error {
	data, hold, err := b.pool.GetHeld(n)
	if err == nil {
		b.gather(i, data[:b.size-i])
		b.truncate(i)
		b.pushOwn(data, hold, b.direct)
	}
	return err
}

// MaxFastWritableBytes returns how much can be written before a part has to be added.
func (b *CompositeByteBuf) MaxFastWritableBytes() int {
	n := b.WritableBytes()
	if !b.h.Sealed {
		return n
	}
	free := 0
	for p, data := range b.pieces(b.h.Writer(), n) {
		if p.guarded() {
			break
		}
		free += len(data)
	}
	return free
}

// growWhole is grow for bytes that room must then return together.
func (b *CompositeByteBuf) growWhole(n int) error {
	h := b.h
	switch err, room := h.CheckWritable(n), b.size-h.Writer(); {
	case err != nil:
		return err
	case n <= len(b.piece(h.Writer(), room)):
		return b.unseal(n)
	case h.Fixed():
		return errFixed
	case n <= room:
		return b.merge(h.Writer(), room)
	default:
		return b.merge(h.Writer(), room+b.growth(n))
	}
}

// endSlices gives up what was kept for the sake of borrowed slices.
func (b *CompositeByteBuf) endSlices() {
	b.releaseReplaced()
	b.copies.drop()
}

// discard moves bytes only if they are nobody else's.
func (b *CompositeByteBuf) discard(n int) {
	if b.ownBytes < b.size || slices.ContainsFunc(b.parts, func(p part) bool { return p.hold.Shared() }) {
		b.dropFront(n)
		return
	}
	b.endSlices()
	to := 0
	for _, p := range b.pieces(n, b.h.Writer()-n) {
		b.scatter(to, p)
		to += len(p)
	}
}

// discardCheaply leaves alone a composite that was only written to, which is to behave as the
// other buffers do.
func (b *CompositeByteBuf) discardCheaply() {
	if b.ownBytes < b.size {
		b.DiscardReadParts()
	}
}

// dropFront removes the first n bytes and their capacity, and leaves the indexes to the caller.
func (b *CompositeByteBuf) dropFront(n int) {
	b.endSlices()
	b.behead(n)
	b.shrunk()
}

// fill lets read fill the room at the writer index, which it makes at least n bytes. If there
// was none, it keeps the new part only if read returns some.
func (b *CompositeByteBuf) fill(n int, read func(room []byte) int) error {
	if err := b.h.CheckWritable(n); err != nil {
		return err
	}
	if b.IsWritable() {
		if b.h.Fixed() {
			n = 1 // a view cannot join its parts
		}
		if err := b.growWhole(n); err != nil {
			return err
		}
		return b.Commit(read(slices.Clip(b.room())))
	}
	data, hold, err := b.pool.GetHeld(b.growth(n))
	if err != nil {
		return err
	}
	defer func() { hold.Drop() }()
	if n = read(slices.Clip(data)); n > 0 {
		b.live()
		b.pushOwn(data, hold, b.direct)
		hold = core.Hold{}
	}
	return b.Commit(n)
}

// extendFor has nothing to do, as growing moves no part.
func (b *CompositeByteBuf) extendFor(int) {}

// holdWritten has nothing to do, as writing frees no part.
func (b *CompositeByteBuf) holdWritten() core.Hold { return core.Hold{} }

// view returns a view of n bytes from index i, with both its indexes at 0.
func (b *CompositeByteBuf) view(i, n int) *CompositeByteBuf {
	v := newComposite(b.h.Pool(), b.pool, b.direct)
	for p, data := range b.pieces(i, n) {
		v.push(data, p.hold.Clone(), reference{}, traits{direct: p.direct, sealed: p.sealed})
	}
	v.h.Fix(n)
	return v
}

// sibling returns a new composite of one part.
func (b *CompositeByteBuf) sibling(capacity int) (*CompositeByteBuf, error) {
	data, hold, err := b.pool.GetHeld(capacity)
	if err != nil {
		return nil, err
	}
	c := newComposite(b.h.Pool(), b.pool, b.direct)
	c.pushOwn(data, hold, b.direct)
	return c, nil
}
