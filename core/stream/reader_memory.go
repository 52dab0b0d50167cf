package stream

import "github.com/bufsmith/bufsmith/core"

// A reader's buffered bytes are in a block, and it has none once they have gone. Two flags say who else may be using that block:
//
//	lent   The caller has a slice of it. The block stays as it is until the reader next goes to its
//	       source, or until Trim or Reset.
//	out    The source is reading into it, or a destination is writing from it.
//
// The rule for re-entry is that a call which goes out takes the block with it. Code that calls back
// finds the buffered bytes and may consume them, but for any other change the reader moves to a new block
// and leaves the old alone. The call that went out then sees that the reader has moved, hands over the
// bytes that it still has, and recycles the old block itself.

// noBytes is the buffer of a reader that has no block. As in bufio, an empty slice of it is not nil.
var noBytes = []byte{}

// clears reports whether the reader's blocks are to be cleared, as under ZeroOnRelease.
func (r *Reader) clears() bool { return r.gate.isNarrow() }

// moveTo puts the buffered bytes at index i of b, and recycles the old block. b is nil if there are none.
func (r *Reader) moveTo(b *block, i int) {
	buf := noBytes
	if b != nil {
		buf = b.bytes
	}
	if r.r < r.w {
		core.Copy(buf[i:], r.buf[r.r:r.w])
	}
	if r.block != nil && !r.out {
		r.block.recycle(r.clears())
	}
	if len(r.buf) > maxBlock {
		r.lowerCharge(len(buf))
	}
	r.rebase(i)
	r.buf, r.block, r.lent, r.out = buf, b, false, false
}

// shrink moves the buffered bytes to a block that is just large enough.
func (r *Reader) shrink() {
	if r.r == r.w {
		r.release()
		return
	}
	r.moveTo(newBlock(blockSizeFor(r.w-r.r)), 0)
}

// rebase notes that the buffered bytes now start at index i.
func (r *Reader) rebase(i int) {
	r.base += int64(r.r - i)
	r.r, r.w = i, i+r.w-r.r
}

// release drops what is buffered, and gives up its block.
func (r *Reader) release() {
	if r.r = r.w; len(r.buf) > 0 {
		r.moveTo(nil, 0)
	}
}

// takeBlock is release, with nothing buffered. It returns the block instead of recycling it, if that has the given size
// and need not be cleared.
func (r *Reader) takeBlock(size int) *block {
	return inline(func() *block {
		b := r.block
		if len(r.buf) != size || size > maxBlock || r.out || r.clears() {
			r.release()
			return nil
		}
		r.rebase(0)
		r.block, r.buf, r.lent = nil, noBytes, false
		return b
	})
}

// settle gives up the memory that the reader no longer needs, unless somebody else may be using it.
func (r *Reader) settle() { r.settleWithin(maxBlock / 2) }

// settleWithin is settle that leaves a charged block if no more than the given bytes are buffered.
func (r *Reader) settleWithin(bytes int) {
	if have := r.w - r.r; !r.lent && !r.out && (have == 0 || len(r.buf) > maxBlock && have <= bytes && !r.policy.free && !r.source.transport.mayCarryMessages()) {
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
	core.Copy(b.bytes[len(front)+have:], back)
	if r.lent && !r.out {
		r.block = nil // it is left to the collector
	}
	r.moveTo(b, len(front))
	r.r, r.w = 0, r.w+len(back)
}

// An outing is what a call remembers while the reader's block is out.
type outing struct {
	block  *block
	resets uint32
}

// goOut is called before the reader's block is passed to other code. The caller must then come back.
func (r *Reader) goOut() outing {
	return inline(func() outing {
		if r.out { // a call further up has this block
			r.shrink()
		}
		r.out = true
		return outing{r.block, r.resets}
	})
}

// comeBack ends an outing. unwritten are bytes before the buffered ones, and read are bytes after them, that
// lie in the block which went out and are to be buffered too.
func (r *Reader) comeBack(o outing, unwritten, read []byte) {
	inline0(func() {
		if r.out {
			r.r, r.w, r.out = r.r-len(unwritten), r.w+len(read), false
			return
		}
		r.rejoin(o.resets, unwritten, read)
		o.block.recycle(r.clears())
	})
}

// rejoin buffers the bytes of a call during which other code has used the reader, unless that has reset it.
func (r *Reader) rejoin(resets uint32, unwritten, read []byte) {
	if r.resets == resets {
		r.restore()
		r.surround(unwritten, read)
	}
}

// enter begins a call that has left its fast path, and reports whether the reader is open. If so, the call must leave.
func (r *Reader) enter() bool { return r.gate.isWide() || r.gate.isNarrow() && r.gate.enter() }

func (r *Reader) leave() {
	inline0(func() {
		if r.gate.isNarrow() && r.gate.leave() {
			r.finishClose()
		}
	})
}

// finishClose is the work of closing. The reader goes on pointing at its block, and leaves that to the collector.
func (r *Reader) finishClose() {
	if r.clears() && r.block != nil {
		core.Clear(r.block.bytes)
	}
	r.gate.closed()
}
