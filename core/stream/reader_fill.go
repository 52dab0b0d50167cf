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

var anyByte = demand{need: 1, limit: 1}

// frameSlack is the slack of a framer, for a header or a delimiter.
const frameSlack = 1024

// fill reads some bytes, or sets r.err. The caller must look at the reader afresh afterwards, since other code may have called it.
func (r *Reader) fill(d demand) error {
	for reads := 1; ; reads++ {
		if progress, err := r.fillOnce(d); progress || err != nil {
			return err
		}
		if reads == maxEmptyReads && (!r.persists() || r.source.transport != socketMessages) { // a socket's are empty messages
			r.err = io.ErrNoProgress
			return nil
		}
	}
}

// fillOnce is fill with at most one read, which may bring nothing.
func (r *Reader) fillOnce(d demand) (progress bool, err error) {
	if r.Flush != nil || r.gate.isShut() {
		if changed, err := r.callFlush(); changed || err != nil {
			return true, err
		}
	}
	s, limit := &r.source, r.readLimit()
	switch s.examine(); {
	case r.ahead > 0:
		r.restore()
		return true, nil
	case s.r == nil:
		return true, errNilSource
	case build.Debug && r.lent && r.block != nil:
		r.moveTo(exactBlock(len(r.buf)), r.r) // so that a use of the loan which ends here shows
	}
	if r.forgetRune(); d.need > limit { // a framer has a maximum of its own
		limit = noLimit
	}
	// After a system call the processor has forgotten much of what it knew about our code, and every function costs tens
	// of nanoseconds. So a small message on a socket goes without a plan, and without a note that would change nothing.
	empty, resets, size, least := r.r == r.w, r.resets, plainRead, 1
	small := empty && s.isSocket() && s.transport == socketStream && s.sizer.guess == plainRead && d.need <= plainRead && plainRead <= limit
	if !small {
		size, least = r.planRead(d, limit)
	}
	switch {
	case !empty:
		if size, err = r.makeRoom(size, least, limit, d); err != nil {
			return true, err
		}
	case r.fits(size) && (!s.isSocket() || len(r.buf) <= maxBlock && !r.clears()):
		r.rebase(0)
	case s.isSocket():
		r.release()
	default:
		r.moveTo(newBlock(size), 0)
	}
	var n int
	var failure error
	b := r.block
	if r.block = nil; !empty || !s.isSocket() { // the block goes out; if Read panics, it is left to the collector
		p := r.buf[r.w:][:size:size]
		n, failure = r.readSource(p)
		r.comeBack(b, resets, nil, p[:n])
	} else { // a socket is waited for with no memory, but the first try may have the block
		r.buf = noBytes
		if b, n, failure = s.readSocket(b, size); n > 0 {
			r.block, r.buf, r.w = b, b.bytes, n
		}
	}
	switch {
	case r.gate.isShut() || r.resets != resets:
		return true, r.orClosed(nil)
	case failure != nil:
		r.err = failure
	case n > maxMessage && limit == noLimit:
		if err = s.checkWhole(n); err != nil {
			r.w -= n
		}
	}
	if (limit == noLimit || s.transport.isConnectedStream()) && (!small || n == size) {
		s.note(n, size, empty)
	}
	if r.r == r.w {
		r.settle()
	}
	return n > 0 || failure != nil, err
}

// readSource makes one read, and holds the source to its contract.
func (r *Reader) readSource(p []byte) (int, error) {
	return inline2(func() (int, error) {
		n, err := r.source.r.Read(p)
		if uint(n) > uint(len(p)) {
			return 0, r.badCount(n, len(p))
		}
		return n, err
	})
}

// callFlush comes before every kind of wait. It reports whether the flush function, by calling back, has
// given the reader new bytes or an error, so that there may be no need to wait.
func (r *Reader) callFlush() (changed bool, err error) {
	if r.Flush == nil || r.flushing || r.gate.isShut() {
		return false, r.orClosed(nil)
	}
	r.settle() // flushing may block too
	end, failed := r.base+int64(r.w), r.err != nil
	r.flushing = true
	defer func() { r.flushing = false }()
	err = r.orClosed(r.Flush())
	return r.base+int64(r.w) != end || r.err != nil && !failed, err
}

// readsDirectly reports whether a Read of n bytes, with nothing buffered, gains nothing from a block.
func (r *Reader) readsDirectly(n int) bool {
	s, limit := &r.source, r.readLimit()
	switch t := s.examine(); {
	case r.ahead > 0 || s.r == nil:
		return false
	case s.waitsShort():
		return n >= min(shortRead, r.max)
	case limit == noLimit:
		return n >= plainRead && !t.mayCarryMessages()
	case t.isConnectedStream():
		return n >= min(s.sizer.Guess(), limit)
	}
	return n >= limit
}

// readDirectly makes one read into the caller's memory, with nothing buffered.
func (r *Reader) readDirectly(p []byte) (n int, err error) {
	r.release()
	if n, err = r.readSource(p); r.gate.isShut() {
		return 0, errClosed
	}
	if s := &r.source; s.transport.isConnectedStream() && (len(p) < plainRead || s.isSocket()) {
		s.note(n, len(p), true)
	}
	r.source.flowing = false // io.ReadFull fills p exactly at the end of every message
	if r.base += int64(n); n > 0 {
		r.last = int64(p[n-1])
	}
	return n, err
}
