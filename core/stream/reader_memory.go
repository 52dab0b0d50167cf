package stream

import "github.com/bufsmith/bufsmith/core"

// A reader's buffered bytes are in a block, and it has none once they have gone. Somebody else may be using that block:
//
//   - If lent is set, the caller has a slice of it. The block stays as it is until the reader next goes to its source, or
//     until Trim or Reset.
//   - If the reader has buf but not block, a call has taken the block out to the source or to a destination.
//
// The second is the rule for re-entry. Code that calls back finds the buffered bytes and may consume them, but for any
// other change the reader needs a block, and so moves to a new one. The call that went out then sees that the reader has moved,
// hands over the bytes that it still has, and recycles the old block itself.

// noBytes is the buffer of a reader that has no block. As in bufio, an empty slice of it is not nil.
var noBytes = []byte{}

// clears reports whether the reader's blocks are to be cleared, as under ZeroOnRelease.
func (r *Reader) clears() bool { return r.gate.isNarrow() }

// moveTo puts the buffered bytes at index i of b, and recycles the old block. b is nil if there are none.
func (r *Reader) moveTo(b *block, i int) {
	buf := noBytes
	if b != nil {
		buf = b.bytes
		core.Copy(buf[i:], r.buf[r.r:r.w])
	}
	if r.block != nil {
		r.block.recycle(r.clears())
	}
	if len(r.buf) > maxBlock && r.charged() > 0 {
		_ = r.update(func(t *tab) { t.lower(len(buf)) })
	}
	r.rebase(i)
	r.buf, r.block = buf, b
}

// rebase notes that the buffered bytes now start at index i, which ends every loan.
func (r *Reader) rebase(i int) {
	r.base += int64(r.r - i)
	r.r, r.w, r.lent = i, i+r.w-r.r, false
}

// shrink moves the buffered bytes to a block that is just large enough.
func (r *Reader) shrink() {
	var b *block
	if r.r < r.w {
		b = newBlock(blockSizeFor(r.w - r.r))
	}
	r.moveTo(b, 0)
}

// release drops what is buffered, and gives up its block.
func (r *Reader) release() {
	if r.r, r.lent = r.w, false; len(r.buf) > 0 {
		r.moveTo(nil, 0)
	}
}

// settle gives up the memory that the reader no longer needs, unless somebody else may be using it.
func (r *Reader) settle() { r.settleWithin(maxBlock / 2) }

// settleWithin is settle that leaves a large block if no more than the given bytes are buffered, and the next read would not need it.
func (r *Reader) settleWithin(bytes int) {
	if have := r.w - r.r; !r.lent && r.block != nil &&
		(have == 0 || len(r.buf) > maxBlock && have <= bytes && r.readLimit() == noLimit && !r.source.transport.mayCarryMessages()) {
		r.shrink()
	}
}

// surround puts copies of front and back around the buffered bytes. It ends no loan.
func (r *Reader) surround(front, back []byte) {
	if len(front)+len(back) == 0 {
		return
	}
	have := r.w - r.r
	b := newBlock(len(front) + have + len(back))
	core.Copy(b.bytes, front)
	if core.Copy(b.bytes[len(front)+have:], back); r.lent {
		r.block = nil // it is left to the collector
	}
	r.moveTo(b, len(front))
	r.r, r.w = 0, r.w+len(back)
}

// comeBack is for a call that has taken b out, when the reader had the given resets. unwritten are bytes before the buffered
// ones, and read are bytes after them, that lie in b and are to be buffered too.
func (r *Reader) comeBack(b *block, resets uint32, unwritten, read []byte) {
	inline0(func() {
		if len(r.buf) > 0 && &r.buf[0] == &b.bytes[0] {
			r.r, r.w, r.block = r.r-len(unwritten), r.w+len(read), b
			return
		}
		r.rejoin(resets, unwritten, read)
		b.recycle(r.clears())
	})
}

// rejoin buffers the bytes of a call during which other code has used the reader, unless that has reset it.
func (r *Reader) rejoin(resets uint32, unwritten, read []byte) {
	if r.resets == resets {
		r.restore()
		r.surround(unwritten, read)
	}
}
