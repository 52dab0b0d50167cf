package stream

import (
	"errors"

	"github.com/bufsmith/bufsmith/core"
)

// A large owned frame of known length is read straight into its buffer. Until that is whole, the tab has it. The frame's header
// stays buffered meanwhile, and Reader.ahead counts the bytes after the header. A call that wants anything but the same
// frame first restores those to the block, so a timeout consumes nothing.

var errStraight = errors.New("the rest of the frame is to be read straight into its buffer")

// size returns the length of a frame that is to be read straight.
func (f finding) size() int { return f.n - f.header + f.lead }

// goesStraight reports whether the rest of n bytes is to be read so. A block's worth must come first, since the length is only a claim.
func (r *Reader) goesStraight(n int) bool {
	return n > maxBlock+frameSlack && (r.ahead > 0 || r.w-r.r > maxBlock-plainRead)
}

// frameCapacity returns the capacity for a frame of which some bytes have come. Readers that each hold a part
// of what they need could wait for each other for good, so under a cap it is the whole size.
func (r *Reader) frameCapacity(have, size int) int {
	if size/8 > have && !r.supply.Pool.Capped() {
		return 2 * have
	}
	return size
}

// startFrame moves what has come of a frame to a new buffer.
func (r *Reader) startFrame(f finding, capacity int, spare **core.Header) error {
	h, err := r.newBuffer(capacity, spare)
	if err != nil {
		return err
	}
	have := r.buf[r.r+f.header-f.lead : r.w]
	core.Copy(h.Data, have)
	h.W, r.w, r.ahead = uint32(len(have)), r.r+f.header, len(have)-f.lead
	r.shrink()
	return r.update(func(t *tab) { t.frame, t.gen, t.end = h, h.Gen, r.position()+int64(f.n) })
}

// restore moves the bytes of the tab's frame, if there is one, back to the block.
func (r *Reader) restore() {
	if r.ahead == 0 {
		return
	}
	ahead := r.ahead
	if h, gen := r.takeFrame(nil); h != nil {
		r.surround(nil, h.Data[h.Writer()-ahead:h.W])
		h.Release(gen)
		_ = r.raiseCharge(len(r.buf), false) // the bytes are kept whatever the cap says
	}
}

// takeFrame takes the tab's frame and its reference, if it has one. It leaves any other than want, unless that is nil.
func (r *Reader) takeFrame(want *core.Header) (h *core.Header, gen uint32) {
	_ = r.update(func(t *tab) {
		if want == nil || t.frame == want {
			h, gen, t.frame, r.ahead = t.frame, t.gen, nil, 0
		}
	})
	return h, gen
}

// readStraight goes on with the tab's frame, and returns it once it is whole. With neither a frame nor an error, the
// caller must look at the reader afresh.
func (r *Reader) readStraight(f finding) (h *core.Header, err error) {
	var gen uint32
	start, resets := r.position(), r.resets
	err = r.update(func(t *tab) {
		// The reference keeps the buffer from Close while the source writes it. A call further up may have one already.
		if t.frame != nil && t.end == start+int64(f.n) && r.w-r.r == f.header && t.frame.Writer() == f.lead+r.ahead && t.frame.RefCnt(t.gen) == 1 {
			h, gen = t.frame, t.gen
			h.Retain(gen)
		}
	})
	if h == nil {
		r.restore()
		return nil, err
	}
	defer h.Release(gen)
	undisturbed := func() bool { return r.position() == start && h.RefCnt(gen) == 2 && r.ahead > 0 }
	for done := false; err == nil && !done; {
		if _, err = r.callFlush(); err != nil || !undisturbed() || r.err != nil {
			return nil, err
		}
		b, read, failure := r.readForFrame(h, f.size())
		taken := min(len(read), f.size()-h.Writer())
		if undisturbed() && (b == nil || h.Append(read[:taken]) == nil) {
			if r.ahead, read = r.ahead+taken, read[taken:]; b == nil {
				h.W += uint32(taken)
			}
		}
		ahead := r.ahead
		if h.Writer() == f.size() && first(r.takeFrame(h)) != nil {
			r.r, r.base, done = r.w, r.base+int64(ahead), true
		}
		if len(read) > 0 {
			r.rejoin(resets, nil, read)
		}
		if b != nil {
			b.recycle(r.clears())
		}
		switch {
		case r.gate.isShut() && !done:
			err = errClosed
		case failure == nil:
		case !done && r.ahead > 0 && isTimeout(failure):
			err = failure
		case r.resets == resets:
			r.restore()
			r.err = failure
		}
	}
	if err != nil {
		return nil, err
	}
	r.source.flowing = false
	r.settle()
	return h, nil
}

func first(h *core.Header, _ uint32) *core.Header { return h }

// readForFrame makes one read for a frame of the given size. That goes into the frame's room, or else into a block, which
// it returns. The last bytes come that way if a short read could cut a message.
func (r *Reader) readForFrame(h *core.Header, size int) (b *block, read []byte, err error) {
	least, _ := r.source.readSizes()
	if len(h.Data)-h.Writer() < least && len(h.Data) < size {
		_ = h.SetCapacity(r.frameCapacity(h.Writer(), size)) // if the system refuses, the bytes go to the block
	}
	room, n := h.Data[h.W:min(len(h.Data), size)], 0
	if len(room) >= least && !r.source.transport.mayCarryMessages() {
		n, err = ReadSome(r.source.r, room[:len(room):len(room)])
		return nil, room[:n], err
	}
	if b, n, err = r.source.readBlock(r.clears()); b != nil {
		read = b.bytes[:n]
	}
	return b, read, err
}
