package stream

import (
	"context"
	"errors"

	"github.com/bufsmith/bufsmith/core"
)

// This file is how a reader gives frames away, as direct buffers.
//
// A large frame of known length is read straight into its buffer. Until that is whole, the tab has it. The frame's header
// stays buffered meanwhile, and Reader.ahead counts the bytes after the header. A call that wants anything but the same
// frame first restores those to the block, so a timeout consumes nothing.

// A finding is a frame at the front of a reader's bytes. If that stands for more bytes than are buffered, it is to be read straight.
type finding struct {
	frame  []byte // as far as it is buffered
	n      int    // the bytes that it stands for, with what surrounds it
	header int    // how many of those must be buffered for it to be found again
}

// ReadOwned serves ReadRetainedSlice.
func (r *Reader) ReadOwned(n int) (*core.Header, error) {
	if r.canLend(n) {
		if h, err := r.takeAway(r.Ahead(n), n, false); !r.mayWait(err) {
			return h, err
		}
	}
	defer r.leave(r.enter())
	return r.giveAway(func() (finding, error) {
		err := r.require(n, true)
		return finding{frame: r.Ahead(min(max(n, 0), r.w-r.r)), n: n}, err
	}, func([]byte, int) {})
}

// giveAway consumes a frame into a buffer that the caller owns. find waits for the frame and consumes nothing, and keep is told of a
// whole frame that there is no buffer for. The flush function runs before a wait at the cap, and may call back, so find is then asked again.
func (r *Reader) giveAway(find func() (finding, error), keep func(frame []byte, n int)) (h *core.Header, err error) {
	for wait := false; h == nil && err == nil; {
		var f finding
		switch f, err = find(); {
		case err != nil:
			return nil, err
		case f.n <= r.w-r.r:
			if h, err = r.takeAway(f.frame, f.n, wait); err != nil {
				keep(f.frame, f.n)
			}
		case r.ahead == 0:
			err = r.startFrame(f, wait)
		default:
			h, err = r.readStraight(len(f.frame), len(f.frame)+f.n-(r.w-r.r))
		}
		if wait = !wait && r.mayWait(err); wait {
			_, err = r.callFlush()
		}
	}
	return h, err
}

// takeAway consumes n bytes, which stand for a whole frame, and returns a copy of the frame.
func (r *Reader) takeAway(frame []byte, n int, wait bool) (*core.Header, error) {
	h, err := r.newBuffer(frame, len(frame), wait)
	if err == nil {
		r.r, r.last = r.r+n, -1
		r.settle()
	}
	return h, err
}

// newBuffer returns a buffer with a copy of bytes that are about to leave the reader's block.
func (r *Reader) newBuffer(p []byte, capacity int, wait bool) (h *core.Header, err error) {
	switch {
	case r.supply == nil:
		err = errNilSource
	case wait && r.Context != nil:
		err = r.await(capacity, func(ctx context.Context) (err error) {
			h, _, err = r.supply.Pool.GetContext(ctx, capacity)
			return err
		})
	case r.mustQueue():
		err = core.ErrOutOfMemory
	default:
		h, _, err = r.supply.Pool.Get(capacity)
	}
	if err != nil && errors.Is(err, core.ErrOutOfMemory) && r.charged() > 0 && capacity > (r.w-r.r)/2 {
		// The cap need not hold the bytes twice. Any charge that is left for those that stay is raised at the next read.
		_ = r.update(func(t *tab) { h, t.charge, err = t.pool.GetForCharge(capacity, t.charge) })
	}
	if err == nil {
		core.Copy(h.Data, p)
		h.W = uint32(len(p))
	}
	return h, err
}

// goesStraight reports whether the rest of n bytes is to be read straight. A block's worth must come first, since the length is only a claim.
func (r *Reader) goesStraight(n int) bool {
	return n > maxBlock+frameSlack && r.err == nil && !r.source.transport.mayCarryMessages() && (r.ahead > 0 || r.w-r.r > maxBlock-plainRead)
}

// startFrame moves what has come of a frame to a new buffer, and gives that to the tab.
func (r *Reader) startFrame(f finding, wait bool) error {
	have := r.w - r.r
	h, err := r.newBuffer(f.frame, len(f.frame)+believed(f.n, have, r.supply.Pool.Capped())-have, wait)
	if err != nil {
		return err
	}
	r.w, r.ahead = r.r+f.header, have-f.header
	r.shrink()
	return r.update(func(t *tab) { t.frame = h })
}

// takeFrame takes the tab's frame and its reference. It returns nil if Close has been quicker.
func (r *Reader) takeFrame() (h *core.Header) {
	_ = r.update(func(t *tab) { h, t.frame, r.ahead = t.frame, nil, 0 })
	return h
}

// restore moves the bytes of the tab's frame, if there is one, back to the block.
func (r *Reader) restore() {
	if ahead := r.ahead; ahead > 0 {
		if h := r.takeFrame(); h != nil {
			r.surround(nil, h.Data[h.Writer()-ahead:h.W])
			h.Release(h.Gen)
			_ = r.raiseCharge(len(r.buf), false) // the bytes are kept whatever the cap says
		}
	}
}

// readStraight makes one read for a frame of the given size, whose first lead bytes are still buffered. It returns the frame once that is whole.
func (r *Reader) readStraight(lead, size int) (h *core.Header, err error) {
	start, resets, ahead := r.position(), r.resets, r.ahead
	if changed, err := r.callFlush(); changed || err != nil || r.position() != start || r.ahead != ahead {
		return nil, err
	}
	err = r.update(func(t *tab) {
		// The reference keeps the buffer from Close while the source writes it. A call further up may have one already.
		if f := t.frame; f != nil && f.Writer() == lead+ahead && f.Writer() < size && len(f.Data) <= size && f.RefCnt(f.Gen) == 1 {
			h = f
			h.Retain(h.Gen)
		}
	})
	if h == nil {
		r.restore()
		return nil, err
	}
	defer h.Release(h.Gen)

	least, _ := r.source.readSizes()
	if len(h.Data)-h.Writer() < least {
		_ = h.SetCapacity(believed(size, h.Writer(), false)) // if the system refuses, the bytes go to the block
	}
	read := h.Data[h.W:]
	if len(read) < least { // a shorter read could lose bytes
		b := newBlock(least)
		defer b.recycle(r.clears())
		read = b.bytes
	}
	n, failure := ReadSome(r.source.r, read[:len(read):len(read)])
	if read = read[:n]; h.RefCnt(h.Gen) == 2 && r.position() == start { // no other call has disturbed it
		n := copy(h.Data[h.W:], read)
		h.W, r.ahead, read = h.W+uint32(n), r.ahead+n, read[n:]
	}
	ahead = r.ahead
	whole := h.Writer() == size && r.takeFrame() != nil
	if whole {
		r.r, r.base, r.last, r.source.flowing = r.w, r.base+int64(ahead), -1, false
		r.settle()
	}
	if len(read) > 0 || failure != nil && !isTimeout(failure) {
		r.rejoin(resets, nil, read)
	}
	if failure != nil && r.resets == resets {
		r.err = failure
	}
	if !whole {
		return nil, r.orClosed(nil)
	}
	return h, nil
}
