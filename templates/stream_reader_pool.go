package templates

import (
	"context"
	"errors"
	"fmt"

	"github.com/bufsmith/bufsmith/core"
)

// This file is all that a reader takes from the pool: room beyond maxBlock, and the buffers that it gives
// away. Its functions are for a call that is inside the gate.

var errWouldDeadlock = fmt.Errorf("%w: readers that wait for more room already hold too much of the cap", ErrOutOfMemory)

// makeLargeRoom is makeRoom in pooled memory, for a read of at least the given size. A room grows by a
// share of what it holds, so a frame takes linear time.
func (r *StreamReader) makeLargeRoom(read, need, limit int) error {
	have := r.w - r.r
	if r.memory.inRoom() && !r.out && len(r.buf)-r.w >= read {
		r.lent = false
		return nil
	}
	least, size := r.roomSizes(need, limit)
	slack := min(read-1, core.MaxCapacity-size) // so that the last read can be a whole one
	least, size = least+slack, size+slack

	b, err := r.tryAllocate(size)
	if errors.Is(err, ErrOutOfMemory) && least < size && (r.ctx == nil || r.memory.room.h != nil || !r.fitsCap(size)) {
		size = least
		b, err = r.tryAllocate(size)
	}
	if errors.Is(err, ErrOutOfMemory) && r.ctx != nil {
		b, err = r.awaitBuffer(size)
	}
	if err != nil {
		return err
	}
	b = newPooledDirectByteBuf(r.site.Watch(b.h))
	b.h.Data = b.h.Data[:cap(b.h.Data)]
	r.moveTo(readerMemory{room: b}, b.h.Data, r.landing(len(b.h.Data)-max(least, have+read)))
	return nil
}

// roomSizes returns the smallest room that is worth moving to, and the one to ask for.
//
// Readers that each hold part of what they need could wait for each other for good. So under a cap a
// reader asks for all of a known length at once. If it does not know the length and would wait, it asks
// for its whole limit, within a small share of the cap.
func (r *StreamReader) roomSizes(need, limit int) (least, size int) {
	have, limitOfPool := r.w-r.r, r.allocator.direct.pool.Cap()
	if need == limit {
		if need/8 > have && limitOfPool == 0 { // the length is only a claim so far
			return 2 * have, 2 * have
		}
		return need, max(need, have+min(have/2, core.MaxCapacity-have))
	}
	least, size = max(need, have+min(have/8, limit-have)), max(need, have+min(have, limit-have))
	if r.ctx != nil {
		share := min(limitOfPool/4, max(limitOfPool/64, 4<<20))
		size = max(size, int(min(int64(limit), share)))
	}
	return least, size
}

func (r *StreamReader) fitsCap(size int) bool { return int64(size) <= r.allocator.direct.pool.Cap() }

// tryAllocate does not wait. If the reader could, it does not pass those who are waiting either.
func (r *StreamReader) tryAllocate(size int) (b PooledDirectByteBuf, err error) {
	if r.ctx != nil && r.allocator.direct.pool.Waiting() {
		return b, ErrOutOfMemory
	}
	return r.allocator.DirectBuffer(size)
}

// awaitBuffer waits at the cap until the reader's context ends, or until Close. A reader that has a room
// must keep it meanwhile, so it is refused if that could leave too little for anybody to go on.
func (r *StreamReader) awaitBuffer(size int) (b PooledDirectByteBuf, err error) {
	a := r.allocator
	if room := r.memory.room; room.h != nil && a.direct.pool.Capped() {
		held, limit := int64(room.Capacity()), a.direct.pool.Cap()
		defer a.heldByWaiters.Add(-held)
		if all := a.heldByWaiters.Add(held); all > limit/2 || all+int64(size) > limit {
			return b, errWouldDeadlock
		}
	}
	ctx, cancel := context.WithCancel(r.ctx)
	defer cancel()
	r.endWait.Store(&cancel)
	defer r.endWait.Store(nil)
	if !r.gate.isShut() {
		b, err = a.DirectBufferContext(ctx, size)
	}
	if !r.gate.isShut() {
		return b, err
	}
	if b.h != nil {
		b.Release()
	}
	return PooledDirectByteBuf{}, errStreamClosed
}

// giveAway consumes some bytes into a buffer that the caller owns. find waits for them and consumes
// nothing: it returns their content, and how many buffered bytes they stand for.
//
// At the cap the flush function runs, and may call back, so find is asked again after a wait. Before that,
// and before a refusal is returned, keep is told what find had found.
func (r *StreamReader) giveAway(find func() ([]byte, int, error), keep func([]byte, int)) (b PooledDirectByteBuf, err error) {
	var spare PooledDirectByteBuf // what the last wait has brought
	for {
		p, n, err := find()
		if spare.h != nil && (err != nil || spare.Capacity() != len(p)) {
			spare.Release()
			spare.h = nil
		}
		if err != nil {
			return b, err
		}
		if b, err = r.takeAway(p, n, spare); err == nil {
			return b, nil
		}
		if keep(p, n); r.ctx == nil || !errors.Is(err, ErrOutOfMemory) {
			return b, err
		}
		if _, err = r.callFlush(); err == nil {
			spare, err = r.awaitBuffer(len(p))
		}
		if err != nil {
			return b, err
		}
	}
}

// takeAway is giveAway for bytes that have been found, and does not wait. It needs the gate only if Close
// would free the reader's memory.
func (r *StreamReader) takeAway(p []byte, n int, spare PooledDirectByteBuf) (b PooledDirectByteBuf, err error) {
	if b, err = r.bufferOf(p, spare); err == nil {
		r.r, r.last = r.r+n, -1
		r.settle()
	}
	return b, err
}

// bufferOf returns a buffer that holds p, and does not wait. That is a view if p is most of the reader's
// room, or is in the room and nothing else can be had. Otherwise it is a copy, in spare if there is one.
func (r *StreamReader) bufferOf(p []byte, spare PooledDirectByteBuf) (b PooledDirectByteBuf, err error) {
	i := r.indexInRoom(p)
	switch {
	case spare.h != nil:
		b = spare
	case i >= 0 && len(p) >= len(r.buf)/2:
		return r.memory.room.RetainedSlice(i, len(p)), nil
	default:
		b, err = r.tryAllocate(len(p))
	}
	switch {
	case err == nil:
		core.Copy(b.h.Data, p)
		b.h.W = uint32(len(p))
	case i >= 0:
		return r.memory.room.RetainedSlice(i, len(p)), nil
	}
	return b, err
}

// indexInRoom returns where p lies in the reader's room, or -1. A split function may return any slice, and
// may have cut its capacity.
func (r *StreamReader) indexInRoom(p []byte) int {
	if !r.memory.inRoom() {
		return -1
	}
	if len(p) == 0 {
		return r.r
	}
	if i := cap(r.buf) - cap(p); i >= r.r && i+len(p) <= r.w && &r.buf[i] == &p[0] {
		return i
	}
	return -1
}
