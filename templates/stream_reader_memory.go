package templates

import "github.com/bufsmith/bufsmith/core"

// What a reader lends is the collector's, and what it gives away is the pool's. Its bytes are in one of
// three states:
//
//	nowhere    Nothing is buffered, and the reader holds no memory.
//	a block    Go memory. Dropping the reader, or keeping a slice too long, can harm no buffer.
//	a room     A pooled buffer, only while a reader from NewReader has more than maxBlock bytes of one
//	           thing. A frame can be given away from it without a copy, and it must be released.
//
// Two flags say who else may be using that memory:
//
//	lent   The caller has a slice of it. The memory stays as it is until the reader next goes to its
//	       source, or until Trim, Reset or Close.
//	out    The source is reading into it, or a destination is writing from it.
//
// The rule for re-entry is that a call which goes out takes the memory with it. Code that calls back
// finds the buffered bytes and may consume them, but for any other change the reader moves to new memory
// and leaves the old alone. The call that went out then sees that the reader has moved, hands over the
// bytes that it still has, and frees the old memory itself.
//
// Close may come from another goroutine at any moment, so it writes no field but the gate. It leaves a block
// to the collector. The two things that it must do, to release a room and to clear memory under
// ZeroOnRelease, wait until no call is inside the gate. Every call that can block is inside it, and so
// is a Read of such memory.
type readerMemory struct {
	block *block
	room  PooledDirectByteBuf // if there is a block too, this is kept only because it is lent
}

func (m readerMemory) free(zero bool) {
	if m.block != nil {
		m.block.recycle(zero)
	}
	if m.room.h != nil {
		m.room.Release()
	}
}

// inRoom reports whether the buffered bytes are in pooled memory.
func (m readerMemory) inRoom() bool { return m.block == nil && m.room.h != nil }

// noBytes is the buffer of a reader that has no memory. As in bufio, an empty slice of it is not nil.
var noBytes = []byte{}

// moveTo puts the buffered bytes at index i of buf, which is the memory of m, and frees the old memory.
func (r *StreamReader) moveTo(m readerMemory, buf []byte, i int) {
	if r.r < r.w {
		core.Copy(buf[i:], r.buf[r.r:r.w])
	}
	if !r.out {
		r.memory.free(r.zero)
	}
	r.rebase(i)
	r.buf, r.memory, r.lent, r.out = buf, m, false, false
}

func (r *StreamReader) moveToBlock(b *block, i int) { r.moveTo(readerMemory{block: b}, b.bytes, i) }

// rebase notes that the buffered bytes now start at index i.
func (r *StreamReader) rebase(i int) {
	r.base += int64(r.r - i)
	r.r, r.w = i, i+r.w-r.r
}

// release drops what is buffered, and frees its memory.
func (r *StreamReader) release() {
	if r.r = r.w; len(r.buf) > 0 {
		r.moveTo(readerMemory{}, noBytes, 0)
	}
}

// takeBlock is release, with nothing buffered. It returns the block instead of freeing it if that has the given size.
func (r *StreamReader) takeBlock(size int) *block {
	return inline(func() *block {
		b := r.memory.block
		if len(r.buf) != size || r.out || r.closeWouldFree() {
			r.release()
			return nil
		}
		r.rebase(0)
		r.memory.block, r.buf, r.lent = nil, noBytes, false
		return b
	})
}

// settle frees the memory that the reader no longer needs, unless somebody else may be using it.
func (r *StreamReader) settle() {
	switch {
	case r.lent || r.out:
	case r.r == r.w:
		r.release()
	case r.memory.room.h != nil && r.w-r.r <= maxBlock:
		r.moveToBlock(newBlock(blockSizeFor(r.w-r.r)), 0)
	}
}

// surround puts copies of front and back around the buffered bytes. It ends no loan.
func (r *StreamReader) surround(front, back []byte) {
	if len(front)+len(back) == 0 {
		return
	}
	have := r.w - r.r
	b := newBlock(len(front) + have + len(back))
	core.Copy(b.bytes, front)
	core.Copy(b.bytes[len(front)+have:], back)
	m, lent := readerMemory{block: b}, r.lent && !r.out
	if lent {
		m.room, r.memory = r.memory.room, readerMemory{} // a block that is lent is left to the collector
	}
	r.moveTo(m, b.bytes, len(front))
	r.r, r.w, r.lent = 0, r.w+len(back), lent && m.room.h != nil
}

// An outing is what a call remembers while the reader's memory is out.
type outing struct {
	memory readerMemory
	resets uint32
}

// goOut is called before the reader's memory is passed to other code. The caller must then come back.
func (r *StreamReader) goOut() outing {
	return inline(func() outing {
		if r.out { // a call further up has this memory
			r.moveToBlock(newBlock(r.w-r.r), 0)
		}
		r.out = true
		return outing{r.memory, r.resets}
	})
}

// comeBack ends an outing. unwritten are bytes before the buffered ones, and read are bytes after them, that
// lie in the memory which went out and are to be buffered too.
func (r *StreamReader) comeBack(o outing, unwritten, read []byte) {
	inline0(func() {
		if r.out {
			r.r, r.w, r.out = r.r-len(unwritten), r.w+len(read), false
			return
		}
		if r.resets == o.resets {
			r.surround(unwritten, read)
		}
		o.memory.free(r.zero)
	})
}

// enter begins a call that Close must not disturb, and reports whether the reader is open. If so, the
// call must leave.
func (r *StreamReader) enter() bool {
	if r.closeIsIdle() {
		return !r.gate.isShut()
	}
	return r.gate.enter()
}

func (r *StreamReader) leave() {
	inline0(func() {
		if !r.closeIsIdle() && r.gate.leave() {
			r.finishClose()
		}
	})
}

// closeIsIdle reports whether Close never has work to do, so that calls need not be counted.
func (r *StreamReader) closeIsIdle() bool { return r.sized && !r.zero }

// closeWouldFree reports whether Close would release or clear the memory that the reader has now.
func (r *StreamReader) closeWouldFree() bool { return r.zero || r.memory.room.h != nil }

// finishClose is the work of closing. The reader goes on pointing at its memory, and no call looks there.
func (r *StreamReader) finishClose() {
	if !r.closeIsIdle() {
		if r.zero && r.memory.block != nil {
			core.Clear(r.memory.block.bytes)
		}
		if r.memory.room.h != nil {
			r.memory.room.Release()
		}
	}
	r.gate.closed()
}

// reopen undoes Close, and drops what is buffered.
func (r *StreamReader) reopen() {
	if r.gate.reopen() {
		r.memory.room = PooledDirectByteBuf{}
	}
	r.release()
}
