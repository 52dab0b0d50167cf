package templates

import (
	"errors"
	"io"
	"math"

	"github.com/bufsmith/bufsmith/core"
)

// This file is how a reader goes to its source. Its functions are for a call that is inside the gate.
//
// An error from the source follows the bytes that came before it, so it waits in r.err. Any other, such as
// a refusal of memory or a failed flush, says nothing about the input. It is returned at once, and the
// call that gets it consumes nothing.

const cacheLine = 64

// These are what bufio panics with, and so does a reader from NewReaderSize.
var (
	errNegativeCount = errors.New("bufio: reader returned negative count from Read")
	errNegativeWrite = errors.New("bufio: writer returned negative count from Write")
	errExcessCount   = errors.New("bufio: reader returned a count from Read that is larger than the buffer")
)

// fill reads some bytes, or sets r.err. The caller needs more bytes than are buffered: at least need, and
// at most limit. It must look at the reader afresh afterwards, since other code may have called it.
func (r *StreamReader) fill(need, limit int) error {
	for reads := 1; ; reads++ {
		if progress, err := r.fillOnce(need, limit); progress || err != nil {
			return err
		}
		if reads == maxEmptyReads && (r.sized || r.source.transport != socketMessages) { // a socket's are empty messages
			r.err = io.ErrNoProgress
			return nil
		}
	}
}

// fillOnce is fill with at most one read, which may bring nothing.
func (r *StreamReader) fillOnce(need, limit int) (progress bool, err error) {
	if r.flush != nil {
		if changed, err := r.callFlush(); changed || err != nil {
			return true, err
		}
	}
	if r.source.transport == unexamined {
		if r.source.r == nil && !r.sized {
			return true, errNilSource
		}
		r.source.examine()
	}
	r.forgetRune()
	var n int
	var failure error
	switch resets, empty := r.resets, r.r == r.w; {
	case empty && r.source.socket != nil:
		n, failure = r.readSocket(need)
	case empty && r.sized && r.source.transport == unknown && need <= r.max: // the commonest plan, made short
		r.startOver()
		if n, failure = r.readInto(r.buf[:r.max]); r.resets != resets {
			return true, nil
		}
	default:
		plan := r.planRead(need)
		if err = r.makeRoom(plan, need, limit); err != nil {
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
		return true, errStreamClosed
	case failure != nil:
		r.err = failure
	case n > maxMessage && !r.sized:
		if err = r.source.checkWhole(n); err != nil {
			r.w -= n
		}
	}
	if r.r == r.w {
		r.settle()
	}
	return n > 0 || failure != nil, err
}

// readSocket waits for the socket with no memory, and makes one read. Nothing is buffered.
//
// After a system call the processor has forgotten much of what it knew about our code, and every function
// on this path costs tens of nanoseconds. So a small message takes as few as it can.
func (r *StreamReader) readSocket(need int) (n int, err error) {
	s := &r.source
	size := s.sizer.Guess()
	if need > size || size > r.max || s.transport != socketStream {
		size = r.planRead(need).size
	}
	b, n, err := s.socket.readBlock(size, r.takeBlock(size))
	if r.lent = false; n > 0 {
		r.memory.block, r.buf, r.w = b, b.bytes, n
	}
	if n == size || s.sizer.Guess() > s.sizer.least {
		s.note(n, size, true)
	}
	return n, err
}

// startOver ends every loan, and gives a reader with nothing buffered a block of its maximum size.
func (r *StreamReader) startOver() {
	if r.out || len(r.buf) < r.max {
		r.moveToBlock(newBlock(r.max), 0)
	} else {
		r.rebase(0)
		r.lent = false
	}
}

// readInto makes one read into p, which follows the buffered bytes.
func (r *StreamReader) readInto(p []byte) (n int, err error) {
	o := r.goOut()
	defer func() { r.comeBack(o, nil, p[:n]) }() // Read may panic
	return r.readSource(p[:len(p):len(p)])
}

// readSource holds the source to its contract.
func (r *StreamReader) readSource(p []byte) (int, error) {
	return inline2(func() (int, error) {
		n, err := r.source.r.Read(p)
		if uint(n) > uint(len(p)) {
			return 0, r.badCount(n, len(p))
		}
		return n, err
	})
}

func (r *StreamReader) badCount(n, room int) error {
	switch {
	case !r.sized:
		return outOfRange("the count from Read", n, 0, room)
	case n < 0:
		panic(errNegativeCount)
	default:
		panic(errExcessCount)
	}
}

// callFlush comes before every kind of wait. It reports whether the flush function, by calling back, has
// given the reader new bytes or an error, so that there may be no need to wait.
func (r *StreamReader) callFlush() (changed bool, err error) {
	if r.flush == nil || r.flushing {
		return false, nil
	}
	r.settle() // flushing may block too
	end, failed := r.base+int64(r.w), r.err != nil
	r.flushing = true
	defer func() { r.flushing = false }()
	if err = r.flush(); r.gate.isShut() {
		err = errStreamClosed
	}
	return r.base+int64(r.w) != end || r.err != nil && !failed, err
}

// A readPlan is the memory that suits the next read.
type readPlan struct {
	size        int  // of a block for the buffered bytes and the new ones
	least, most int  // of the room that the source is given
	adapts      bool // the source's record of its reads has chosen these
}

func (r *StreamReader) planRead(need int) readPlan {
	s, have := &r.source, r.w-r.r
	switch {
	case have == 0 && s.waitsShort():
		n := shortRead
		if r.sized {
			n = min(n, r.max)
		}
		return readPlan{n, n, n, true}
	case !r.sized || need > r.max: // a framer has a maximum of its own
		least, size := s.readSizes()
		size = max(size, blockSizeFor(min(max(need, 2*min(have, maxBlock)), maxBlock)), have+least)
		if r.sized && need > maxBlock {
			size = max(size, have+min(have, core.MaxCapacity-have))
		}
		return readPlan{size, least, math.MaxInt, true}
	case s.transport == inMemory:
		size := min(blockSizeFor(have+s.r.(interface{ Len() int }).Len()+1), r.max)
		return readPlan{size, size - have, r.max - have, false}
	case s.transport.isConnectedStream():
		size := min(blockSizeFor(max(s.sizer.Guess(), need, have+min(have, r.max-have))), r.max)
		return readPlan{size, 1, r.max - have, true}
	default: // exactly as bufio would
		return readPlan{r.max, r.max - have, r.max - have, false}
	}
}

// makeRoom ends every loan, and leaves room for a read after the buffered bytes.
func (r *StreamReader) makeRoom(plan readPlan, need, limit int) error {
	have := r.w - r.r
	if need > maxBlock && !r.sized && have > maxBlock-min(plan.least, plainRead) {
		return r.makeLargeRoom(plan.least, need, limit)
	}
	if r.out || r.memory.room.h != nil || len(r.buf) < plan.size || have == 0 && len(r.buf) > max(2*plan.size, minBlock) {
		b := newBlock(plan.size)
		r.moveToBlock(b, r.landing(len(b.bytes)-max(need, have+plan.least)))
		return nil
	}
	if i := r.landing(len(r.buf) - max(need, have+plan.least)); i != r.r {
		core.Copy(r.buf[i:], r.buf[r.r:r.w])
		r.rebase(i)
	}
	r.lent = false
	return nil
}

// landing returns the index to move the buffered bytes to, in memory that has some to spare. It keeps
// their place in a cache line if it can. A file or a slice is then copied line to line, which takes
// two thirds of the time.
func (r *StreamReader) landing(spare int) int {
	if i := r.r & (cacheLine - 1); i <= spare && r.r < r.w {
		return i
	}
	return 0
}

// readsDirectly reports whether a Read of n bytes, with nothing buffered, gains nothing from a block.
func (r *StreamReader) readsDirectly(n int) bool {
	s := &r.source
	switch t := s.examine(); {
	case s.waitsShort():
		return n >= min(shortRead, r.max)
	case !r.sized:
		return n >= plainRead && !t.mayCarryMessages() && s.r != nil
	case t.isConnectedStream():
		return n >= min(s.sizer.Guess(), r.max)
	default:
		return n >= r.max
	}
}

// readDirectly makes one read into the caller's memory, with nothing buffered.
func (r *StreamReader) readDirectly(p []byte) (n int, err error) {
	r.release()
	if n, err = r.readSource(p); r.gate.isShut() {
		return 0, errStreamClosed
	}
	if s := &r.source; s.transport.isConnectedStream() {
		if len(p) < plainRead || s.socket != nil {
			s.note(n, len(p), true)
		}
		s.flowing = false // io.ReadFull fills p exactly at the end of every message
	}
	if r.base += int64(n); n > 0 {
		r.last = int64(p[n-1])
	}
	return n, err
}
