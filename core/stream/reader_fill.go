package stream

import (
	"io"

	"github.com/bufsmith/bufsmith/core/internal/build"
)

// This file is how a reader goes to its source. Its functions are for a call that has entered.
//
// An error from the source follows the bytes that came before it, so it waits in r.err. Any other, such as
// a refusal of memory or a failed flush, says nothing about the input. It is returned at once, and the
// call that gets it consumes nothing.

// A demand is what a call wants buffered: more bytes than are, at least need, and at most limit.
type demand struct {
	need, limit int
	slack       int // of those, how many may be other than what the call is to lend
}

// frameSlack is the slack of a framer, for a header or a delimiter.
const frameSlack = 1024

// fill reads some bytes, or sets r.err. The caller must look at the reader afresh afterwards, since other code may have called it.
func (r *Reader) fill(d demand) error {
	for reads := 1; ; reads++ {
		if progress, err := r.fillOnce(d); progress || err != nil {
			return err
		}
		if reads == maxEmptyReads && (r.policy.plain || r.source.transport != socketMessages) { // a socket's are empty messages
			r.err = io.ErrNoProgress
			return nil
		}
	}
}

// fillOnce is fill with at most one read, which may bring nothing.
func (r *Reader) fillOnce(d demand) (progress bool, err error) {
	if r.flush != nil {
		if changed, err := r.callFlush(); changed || err != nil {
			return true, err
		}
	}
	if r.ahead > 0 {
		r.restore()
		return true, r.closedError()
	}
	if r.source.transport == unexamined {
		if r.source.r == nil && !r.policy.plain {
			return true, errNilSource
		}
		r.source.examine()
	}
	if build.Debug && r.lent && !r.out && r.block != nil {
		r.moveTo(exactBlock(len(r.buf)), r.r) // so that a use of the loan which ends here shows
	}
	r.forgetRune()
	var n int
	var failure error
	switch resets, empty := r.resets, r.r == r.w; {
	case empty && r.source.isSocket():
		n, failure = r.readSocket(d)
	case empty && r.policy.exact && r.source.transport <= inMemory && d.need <= r.max: // the commonest plan, made short
		size := r.max
		if r.source.transport == inMemory {
			size = min(r.source.sizeForAll(0), size)
		}
		r.startOver(size)
		if n, failure = r.readInto(r.buf[:size]); r.resets != resets {
			return true, nil
		}
	default:
		plan := r.planRead(d)
		if err = r.makeRoom(plan, d); err != nil {
			break
		}
		p := r.buf[r.w:]
		p = p[:min(len(p), plan.most)]
		if n, failure = r.readInto(p); r.resets != resets {
			return true, nil
		}
		if plan.adapts {
			r.source.note(n, len(p), empty)
		}
	}
	switch {
	case r.gate.isShut():
		return true, errClosed
	case failure != nil:
		r.err = failure
	case n > maxMessage && !r.policy.exact:
		if err = r.source.checkWhole(n); err != nil {
			r.w -= n
		}
	}
	if r.r == r.w {
		r.settle()
	}
	return n > 0 || failure != nil, err
}

func (r *Reader) closedError() error {
	if r.gate.isShut() {
		return errClosed
	}
	return nil
}

// readSocket waits for the socket with no memory, and makes one read. Nothing is buffered.
//
// After a system call the processor has forgotten much of what it knew about our code, and every function
// on this path costs tens of nanoseconds. So a small message takes as few as it can.
func (r *Reader) readSocket(d demand) (n int, err error) {
	s := &r.source
	size := s.sizer.Guess()
	if d.need > size || size > r.max || s.transport != socketStream {
		size = r.planRead(d).size
	}
	b, n, err := s.socket.readBlock(size, r.takeBlock(size))
	if r.lent = false; n > 0 {
		r.block, r.buf, r.w = b, b.bytes, n
	}
	if n == size || s.sizer.Guess() > s.sizer.least {
		s.note(n, size, true)
	}
	return n, err
}

// startOver ends every loan, and gives a reader with nothing buffered a block of at least the given size.
func (r *Reader) startOver(size int) {
	inline0(func() {
		if r.out || len(r.buf) < size {
			r.moveTo(newBlock(size), 0)
		} else {
			r.rebase(0)
			r.lent = false
		}
	})
}

// readInto makes one read into p, which follows the buffered bytes.
func (r *Reader) readInto(p []byte) (n int, err error) {
	o := r.goOut()
	defer func() { r.comeBack(o, nil, p[:n]) }() // Read may panic
	return r.readSource(p[:len(p):len(p)])
}

// readSource holds the source to its contract.
func (r *Reader) readSource(p []byte) (int, error) {
	return inline2(func() (int, error) {
		n, err := r.source.r.Read(p)
		if uint(n) > uint(len(p)) {
			return 0, r.policy.badCount(n, len(p))
		}
		return n, err
	})
}

// callFlush comes before every kind of wait. It reports whether the flush function, by calling back, has
// given the reader new bytes or an error, so that there may be no need to wait.
func (r *Reader) callFlush() (changed bool, err error) {
	if r.flush == nil || r.flushing {
		return false, nil
	}
	r.settle() // flushing may block too
	end, failed := r.base+int64(r.w), r.err != nil
	r.flushing = true
	defer func() { r.flushing = false }()
	if err = r.flush(); r.gate.isShut() {
		err = errClosed
	}
	return r.base+int64(r.w) != end || r.err != nil && !failed, err
}

// readsDirectly reports whether a Read of n bytes, with nothing buffered, gains nothing from a block.
func (r *Reader) readsDirectly(n int) bool {
	s := &r.source
	switch t := s.examine(); {
	case r.ahead > 0:
		return false
	case s.waitsShort():
		return n >= min(shortRead, r.max)
	case !r.policy.exact:
		return n >= plainRead && !t.mayCarryMessages() && s.r != nil
	case t.isConnectedStream():
		return n >= min(s.sizer.Guess(), r.max)
	default:
		return n >= r.max
	}
}

// readDirectly makes one read into the caller's memory, with nothing buffered.
func (r *Reader) readDirectly(p []byte) (n int, err error) {
	r.release()
	if n, err = r.readSource(p); r.gate.isShut() {
		return 0, errClosed
	}
	if s := &r.source; s.transport.isConnectedStream() {
		if len(p) < plainRead || s.isSocket() {
			s.note(n, len(p), true)
		}
		s.flowing = false // io.ReadFull fills p exactly at the end of every message
	}
	if r.base += int64(n); n > 0 {
		r.last = int64(p[n-1])
	}
	return n, err
}
