package templates

import (
	"slices"

	"github.com/bufsmith/bufsmith/core"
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
	h   *core.Header // the indexes and the count
	gen uint32
	partList

	pool   *core.Pool // for own parts
	direct bool       // the kind of its memory

	replaced []part // see unseal
	copies   copies
	vector   vector
}

// newComposite takes the header from a pool that the leak detector watches.
func newComposite(headers, parts *core.Pool, direct bool) *CompositeByteBuf {
	h := headers.Empty("composite")
	return &CompositeByteBuf{h: h, gen: h.Gen, pool: parts, direct: direct}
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
	b.truncate(0)
	b.endSlices()
	return true
}

// IsDirect reports whether every part is in direct memory or, with no parts, whether the
// composite would grow in it.
func (b *CompositeByteBuf) IsDirect() bool {
	for p := range b.pieces(0, b.Capacity()) {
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

// EnsureWritable adds a part, if it must, so that n more bytes can be written.
func (b *CompositeByteBuf) EnsureWritable(n int) error {
	if err := b.live().CheckWritable(n); err != nil {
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
	p, err := b.newPart(n)
	if err == nil {
		b.push(p)
	}
	return err
}

func (b *CompositeByteBuf) newPart(n int) (part, error) {
	h, gen, err := b.pool.Get(n)
	if err != nil {
		return part{}, err
	}
	defer h.Release(gen)
	return part{data: h.Data, hold: h.Hold(), direct: b.direct, own: true}, nil
}

// merge replaces everything from index i on with one own part of n bytes, at least as many.
func (b *CompositeByteBuf) merge(i, n int) error {
	p, err := b.newPart(n)
	if err == nil {
		b.GetBytes(i, p.data[:b.size-i])
		b.truncate(i)
		b.push(p)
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

// Reserve returns the next n writable bytes, in one part, and grows the composite if it
// must. Fill them and call Commit. The slice is borrowed; see [ByteBuf]. A view
// returns [ErrTooLarge] if the bytes straddle its parts.
func (b *CompositeByteBuf) Reserve(n int) ([]byte, error) {
	h := b.live()
	err := h.CheckWritable(n)
	switch room := b.size - h.Writer(); {
	case err != nil:
	case n <= len(b.room()):
		err = b.unseal(n)
	case h.Fixed():
		err = errFixed
	case n <= room:
		err = b.merge(h.Writer(), room)
	default:
		err = b.merge(h.Writer(), room+b.growth(n))
	}
	if err != nil {
		return nil, err
	}
	h.NoteReserve(n)
	return b.piece(h.Writer(), n), nil
}

// window returns n bytes from index i, as a copy if they straddle parts.
func (b *CompositeByteBuf) window(i, n int) []byte {
	if p := b.piece(i, n); len(p) == n {
		return p
	}
	return b.copyOf(i, n)
}

// endSlices gives up what was kept for the sake of borrowed slices.
func (b *CompositeByteBuf) endSlices() {
	b.releaseReplaced()
	b.copies.drop()
}

func (b *CompositeByteBuf) room() []byte { return b.piece(b.h.Writer(), b.size-b.h.Writer()) }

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

// fill lets read fill some room at the writer index. If there is none it adds at least n bytes,
// and keeps them only if read returns some.
func (b *CompositeByteBuf) fill(n int, read func(room []byte) int) error {
	if b.IsWritable() {
		if err := b.unseal(1); err != nil {
			return err
		}
		return b.Commit(read(b.room()))
	}
	if err := b.h.CheckWritable(n); err != nil {
		return err
	}
	p, err := b.newPart(b.growth(n))
	if err != nil {
		return err
	}
	defer func() { p.release() }()
	if n = read(p.data[:len(p.data):len(p.data)]); n > 0 {
		b.live()
		b.push(p)
		p = part{}
	}
	return b.Commit(n)
}

// holdWritten has nothing to do, as writing frees no part.
func (b *CompositeByteBuf) holdWritten() core.Hold { return core.Hold{} }

// view returns a view of n bytes from index i, with both its indexes at 0.
func (b *CompositeByteBuf) view(i, n int) *CompositeByteBuf {
	v := newComposite(b.h.Pool(), b.pool, b.direct)
	for p, data := range b.pieces(i, n) {
		v.push(p.share(data))
	}
	v.h.Fix(n)
	return v
}

// sibling returns a new composite of one part.
func (b *CompositeByteBuf) sibling(capacity int) (*CompositeByteBuf, error) {
	p, err := b.newPart(capacity)
	if err != nil {
		return nil, err
	}
	c := newComposite(b.h.Pool(), b.pool, b.direct)
	c.push(p)
	return c, nil
}
