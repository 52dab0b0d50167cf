package stream

import (
	"context"
	"errors"

	"github.com/bufsmith/bufsmith/core"
)

// This file is how a reader gives frames away, as direct buffers.

// A finding is a frame at the front of a reader's bytes.
type finding struct {
	frame []byte
	n     int // the bytes that it stands for, with what surrounds it

	// These are set with errStraight, when frame is not. The header is the first of the n bytes, and the last lead
	// bytes of it belong to the frame.
	header, lead int
}

// ReadOwned serves ReadRetainedSlice.
func (r *Reader) ReadOwned(n int) (*core.Header, error) {
	if r.canLend(n) {
		if h, err := r.takeAway(finding{frame: r.Ahead(n), n: n}, nil); !r.mayWait(err) {
			return h, err
		}
	}
	if !r.enter() {
		return nil, errClosed
	}
	defer r.leave()
	return r.giveAway(func() (finding, error) {
		if err := r.require(n, true); err != nil {
			return finding{n: n}, err
		}
		return finding{frame: r.Ahead(n), n: n}, nil
	}, func(finding) {})
}

// giveAway consumes a frame into a buffer that the caller owns. find waits for the frame and consumes nothing.
//
// At the cap the flush function runs, and may call back, so find is asked again after a wait. Before that,
// and before a refusal is returned, keep is told what find had found.
func (r *Reader) giveAway(find func() (finding, error), keep func(finding)) (h *core.Header, err error) {
	var spare *core.Header // what the last wait has brought
	defer func() {
		if spare != nil {
			spare.Release(spare.Gen)
		}
	}()
	for {
		f, err := find()
		size := len(f.frame)
		switch {
		case err == nil:
			if h, err = r.takeAway(f, &spare); err != nil {
				keep(f)
			}
		case err != errStraight: //nolint:errorlint // it is never wrapped
			return nil, err
		case r.ahead > 0:
			if h, err = r.readStraight(f); h != nil || err != nil {
				return h, err
			}
		default:
			size = r.frameCapacity(r.w-r.r-f.header+f.lead, f.size())
			err = r.startFrame(f, size, &spare)
		}
		if r.mayWait(err) {
			if _, err = r.callFlush(); err == nil && spare == nil {
				err = r.await(size, func(ctx context.Context) (err error) {
					spare, _, err = r.supply.Pool.GetContext(ctx, size)
					return err
				})
			}
		}
		if h != nil || err != nil {
			return h, err
		}
	}
}

// takeAway is giveAway for a frame that has been found, and does not wait.
func (r *Reader) takeAway(f finding, spare **core.Header) (*core.Header, error) {
	h, err := r.newBuffer(len(f.frame), spare)
	if err == nil {
		core.Copy(h.Data, f.frame)
		h.W = uint32(len(f.frame))
		r.r, r.last = r.r+f.n, -1
		r.settle()
	}
	return h, err
}

// newBuffer returns a buffer for bytes that are about to leave the reader's block, and does not wait. It uses up *spare, if there is one.
func (r *Reader) newBuffer(capacity int, spare **core.Header) (h *core.Header, err error) {
	if spare != nil && *spare != nil {
		if h, *spare = *spare, nil; len(h.Data) == capacity {
			return h, nil
		}
		h.Release(h.Gen)
	}
	switch {
	case r.supply == nil:
		return nil, errNilSource
	case r.mustQueue():
		h, err = nil, core.ErrOutOfMemory
	default:
		h, _, err = r.supply.Pool.Get(capacity)
	}
	if err != nil && errors.Is(err, core.ErrOutOfMemory) && r.charged() > 0 && capacity > (r.w-r.r)/2 {
		// The cap need not hold the bytes twice. Any charge that is left for those that stay is raised at the next read.
		_ = r.update(func(t *tab) { h, t.charge, err = t.pool.GetForCharge(capacity, t.charge) })
	}
	return h, err
}
