package stream

import (
	"cmp"
	"io"
	"unicode/utf8"

	"github.com/bufsmith/bufsmith/core"
)

// A Writer is the engine of a StreamWriter. writer_memory.go has the states of its memory.
type Writer struct {
	buf  []byte // the bytes that have been copied to block; nil if there is none, and after an error
	size int    // 0 in a zero Writer
	gate gate

	lent, sending, flushAgain, large bool

	sized     bool      // see policy.go
	zero      bool      // Config.ZeroOnRelease
	transport transport // that it shapes its writes to
	resets    uint32

	err   error
	block *block
	w     io.Writer

	queue    *sendQueue // nil while nothing is queued
	appended int        // the bytes in the queue, or after an error all that were not written
}

// Init makes a zero Writer one to dst. size is that of NewWriterSize, or 0 for NewWriter.
func (w *Writer) Init(s *Supply, dst io.Writer, size int) {
	w.zero, w.sized, w.size = s.Pool.ZeroOnRelease(), size > 0, cmp.Or(size, maxRecord)
	w.Reset(dst, nil)
}

// Reset serves the generated method of that name. fallback is for a zero Writer.
func (w *Writer) Reset(to io.Writer, fallback func() *Supply) {
	if w.size == 0 {
		w.Init(fallback(), to, 0)
		return
	}
	w.gate.reopen()
	w.release()
	w.turnTo(to)
	w.resets++
}

// examine finds the transport on first use, and with it the size. That is left until it matters, because the
// LocalAddr of some wrappers blocks. Until then a writer that chooses its size has the smallest.
func (w *Writer) examine() transport {
	if w.transport == unexamined {
		w.chooseSize()
	}
	return w.transport
}

func (w *Writer) chooseSize() {
	if w.transport = transportOf(w.w); w.transport.mayCarryMessages() {
		if w.size = maxDatagram; carriesLocalMessages(networkOf(w.w.(addressed))) {
			w.size = maxMessage
		}
	}
}

// Size serves the generated method of that name.
func (w *Writer) Size() int {
	w.examine()
	return cmp.Or(w.size, maxRecord)
}

// Buffered serves the generated method of that name.
func (w *Writer) Buffered() int { return len(w.buf) + w.appended }

// Available serves the generated method of that name.
func (w *Writer) Available() int {
	return inline(func() int {
		switch w.examine(); {
		case w.size == 0:
			return maxRecord
		case w.err != nil:
			return max(w.size-w.appended, 0)
		}
		return max(w.size-len(w.buf), 0)
	})
}

// AvailableBuffer serves the generated method of that name.
func (w *Writer) AvailableBuffer() []byte {
	return inline(func() []byte {
		if cap(w.buf) < w.size || w.transport == unexamined {
			w.acquire()
		}
		w.lent = true
		return w.buf[len(w.buf):]
	})
}

// Flush serves the generated method of that name.
func (w *Writer) Flush() error {
	if !w.gate.enter() {
		return w.closedError()
	}
	defer w.leave(w.sending)
	w.flush()
	w.settle()
	return w.err
}

// Close serves the generated method of that name.
func (w *Writer) Close() error {
	if w.gate.enter() {
		if w.gate.set(shutBit); w.gate.leave() {
			w.finishClose()
		}
	}
	switch {
	case w.gate.isDone() && w.err != errClosed: //nolint:errorlint // the destination's own would be a failure
		return w.err
	case w.gate.isShut() && !w.gate.isDone():
		return errCloseOverlaps
	}
	return nil
}

// Write serves the generated method of that name.
func (w *Writer) Write(p []byte) (int, error) {
	return inline2(func() (int, error) {
		if len(p) >= cap(w.buf)-len(w.buf) {
			return w.writeAndFlush(p, false)
		}
		w.lent = false
		return copy(w.Extend(len(p)), p), nil
	})
}

// WriteString serves the generated method of that name.
func (w *Writer) WriteString(s string) (int, error) {
	return inline2(func() (int, error) {
		if len(s) >= cap(w.buf)-len(w.buf) {
			return w.writeAndFlush(core.StringBytes(s), true)
		}
		return copy(w.Extend(len(s)), s), nil
	})
}

func (w *Writer) writeAndFlush(p []byte, isString bool) (int, error) {
	return w.write(p, func(done int) int { return w.overflow(p[done:], isString) })
}

// write is the slow path of every call that copies. overflow takes some of the bytes after done when they do not fit, and returns how many.
func (w *Writer) write(p []byte, overflow func(done int) int) (done int, err error) {
	if !w.gate.isShut() && w.buf == nil && w.err == nil && 0 < len(p) && len(p) <= w.size { // the first bytes after a Flush
		return w.store(p), nil
	}
	if !w.gate.enter() {
		return 0, w.closedError()
	}
	defer w.leave(w.sending)
	for err = w.stopped(); err == nil && done < len(p); {
		if len(p)-done <= w.Available() || w.sending {
			done += w.store(p[done:])
		} else {
			done += overflow(done)
		}
		if err = w.err; done < len(p) {
			err = w.stopped()
		}
	}
	w.lent = false
	return done, err
}

// overflowShaped is overflow for a writer that shapes its writes to the transport.
func (w *Writer) overflowShaped(p []byte) int {
	switch {
	case w.transport.mayCarryMessages() && w.Buffered() > 0:
		return w.topUp(nil) // so that p is not split between two messages
	case w.transport == recordStream && len(w.buf) == 0:
		return w.send(p[:len(p)/maxRecord*maxRecord], writeAll) // the tail starts the next record
	case w.transport != recordStream && len(p) >= w.size:
		return w.send(p, writeAll)
	}
	return w.topUp(p)
}

// WriteRune serves the generated method of that name.
func (w *Writer) WriteRune(r rune) (size int, err error) {
	if n := len(w.buf); cap(w.buf)-n >= utf8.UTFMax {
		w.buf = utf8.AppendRune(w.buf, r)
		return len(w.buf) - n, nil
	}
	var p [utf8.UTFMax]byte
	if size = utf8.EncodeRune(p[:], r); size > 1 && w.Available() < utf8.UTFMax { // as bufio does
		_ = w.Flush() // an error stays
		return w.WriteString(string(r))
	}
	return w.WriteNumber(p[:size])
}

// Spare returns the room in the writer's block.
func (w *Writer) Spare() []byte { return w.buf[len(w.buf):cap(w.buf)] }

// Extend adds the first n bytes of Spare to what is buffered, and returns them.
func (w *Writer) Extend(n int) []byte {
	start := len(w.buf)
	w.buf = w.buf[:start+n]
	return w.buf[start:]
}

// WriteNumber is Write for a few bytes that the block is short of room for. It keeps them in one message, and p does not escape.
func (w *Writer) WriteNumber(p []byte) (int, error) {
	return w.write(p, func(done int) int {
		if w.transport.mayCarryMessages() {
			done = len(p)
		}
		return w.topUp(p[done:])
	})
}
