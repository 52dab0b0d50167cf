package stream

import (
	"cmp"
	"fmt"
	"io"
	"unicode/utf8"

	"github.com/bufsmith/bufsmith/core"
)

// A Writer is the engine of a StreamWriter. writer_memory.go has the states of its memory.
type Writer struct {
	_    noCopy
	buf  []byte // the bytes that have been copied to block; nil if there is none, and after an error
	size int    // 0 in a zero Writer
	gate gate

	lent, sending, flushAgain, large bool

	policy    policy
	zero      bool // Config.ZeroOnRelease
	transport transport
	resets    uint32

	err    error
	block  *block
	w      io.Writer
	socket *socketWriter // nil until there has been a flush to a TCP connection

	queue    *sendQueue // nil while nothing is queued
	appended int        // the bytes in the queue, or after an error all that were not written
}

var errCloseOverlaps = fmt.Errorf("%w: another call of the writer is under way, and will finish closing it", core.ErrInUse)

// Init makes a zero Writer one to dst. size is that of NewWriterSize, or 0 for NewWriter.
func (w *Writer) Init(s *Supply, dst io.Writer, size int) {
	w.zero, w.policy, w.size = s.Pool.ZeroOnRelease(), policyFor(size), cmp.Or(size, maxRecord)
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
	if w.w, w.transport, w.err, w.resets = to, unexamined, nil, w.resets+1; !w.policy.exact {
		if w.size = maxRecord; to == nil {
			w.err = errNilDestination
		}
	}
}

// examine finds the transport on first use, and returns it. That is left until it matters, because the
// LocalAddr of some wrappers blocks. Until then a writer that chooses its size has the smallest.
func (w *Writer) examine() transport {
	if w.transport == unexamined {
		if w.transport = transportOf(w.w); w.transport.mayCarryMessages() && !w.policy.exact {
			w.size = maxDatagram
			if c, ok := w.w.(addressed); ok && carriesLocalMessages(networkOf(c)) {
				w.size = maxMessage
			}
		}
	}
	return w.transport
}

// Size serves the generated method of that name.
func (w *Writer) Size() int {
	w.chooseSize()
	return cmp.Or(w.size, maxRecord)
}

// chooseSize comes before anything that depends on the size.
func (w *Writer) chooseSize() {
	if w.transport == unexamined && !w.policy.exact {
		w.examine()
	}
}

// Buffered serves the generated method of that name.
func (w *Writer) Buffered() int { return len(w.buf) + w.appended }

// Available serves the generated method of that name.
func (w *Writer) Available() int {
	return inline(func() int {
		switch w.chooseSize(); {
		case w.size == 0:
			return maxRecord
		case w.err != nil:
			return max(w.size-w.appended, 0)
		}
		return w.available()
	})
}

// available is Available for a writer that has its size and has not failed.
func (w *Writer) available() int { return max(w.size-len(w.buf), 0) }

// AvailableBuffer serves the generated method of that name.
func (w *Writer) AvailableBuffer() []byte {
	return inline(func() []byte {
		if cap(w.buf) < w.size || w.transport == unexamined && !w.policy.exact {
			w.acquire()
		}
		w.lent = true
		return w.buf[len(w.buf):]
	})
}

// Flush serves the generated method of that name.
func (w *Writer) Flush() (err error) {
	switch {
	case !w.gate.enter():
		return w.closedError()
	case w.sending || w.appended > 0 || len(w.buf) == 0:
		return w.flushAndLeave()
	}
	// This is flushAndLeave for the block alone. A short message notices each call and each defer that it saves.
	copied, resets, n := w.buf[:len(w.buf):len(w.buf)], w.resets, 0
	w.sending, w.flushAgain, err = true, false, errWritePanicked
	defer func() {
		if w.sent(copied, n, err, resets); w.flushAgain {
			err = w.flushAndLeave()
			return
		}
		w.settle()
		err = w.err
		w.leave()
	}()
	n, err = w.writeCopied(copied)
	return err
}

func (w *Writer) flushAndLeave() error {
	defer w.leave()
	w.flush()
	w.settle()
	return w.err
}

// Close serves the generated method of that name.
func (w *Writer) Close() error {
	if w.gate.shut() {
		w.finishClose()
	}
	switch {
	case w.gate.isClosed() && w.err != errClosed: //nolint:errorlint // the destination's own would be a failure
		return w.err
	case w.gate.isShut() && !w.gate.isClosed():
		return errCloseOverlaps
	}
	return nil
}

// Write serves the generated method of that name.
func (w *Writer) Write(p []byte) (int, error) {
	return inline2(func() (int, error) {
		if len(p) >= cap(w.buf)-len(w.buf) {
			return w.writeAndFlush(p)
		}
		w.lent = false
		return copy(w.extend(len(p)), p), nil
	})
}

func (w *Writer) writeAndFlush(p []byte) (done int, err error) {
	if w.begin(p) {
		return len(p), nil
	}
	if !w.gate.enter() {
		return 0, w.closedError()
	}
	defer w.leave()
	w.chooseSize()
	for err = w.stopped(); err == nil && done < len(p); {
		switch rest := p[done:]; {
		case len(rest) <= w.available() || w.sending:
			done += w.store(rest)
		case w.policy.exact && w.Buffered() == 0:
			done += w.sendAsBufio(rest)
		case w.policy.exact:
			done += w.topUp(rest)
		case w.transport.mayCarryMessages() && w.Buffered() > 0:
			w.flush() // so that p is not split between two messages
		case w.transport == recordStream && len(w.buf) == 0:
			done += w.send(rest[:len(rest)/maxRecord*maxRecord]) // the tail starts the next record
		case w.transport != recordStream && len(rest) >= w.size:
			done += w.send(rest)
		default:
			done += w.topUp(rest)
		}
		if err = w.err; done < len(p) {
			err = w.stopped()
		}
	}
	w.lent = false
	return done, err
}

// WriteString serves the generated method of that name.
func (w *Writer) WriteString(s string) (int, error) {
	return inline2(func() (int, error) {
		if len(s) >= cap(w.buf)-len(w.buf) {
			return w.writeStringAndFlush(s)
		}
		return copy(w.extend(len(s)), s), nil
	})
}

func (w *Writer) writeStringAndFlush(s string) (done int, err error) {
	if !w.policy.exact {
		return w.writeAndFlush(core.StringBytes(s))
	}
	if w.begin(core.StringBytes(s)) {
		return len(s), nil
	}
	if !w.gate.enter() {
		return 0, w.closedError()
	}
	defer w.leave()
	// Like bufio, it passes a long string on only to a destination that takes strings.
	for err = w.stopped(); err == nil && len(s)-done > w.available() && !w.sending; err = w.stopped() {
		if to, ok := w.w.(io.StringWriter); ok && w.Buffered() == 0 {
			done += w.passOn(len(s)-done, func() (int, error) { return to.WriteString(s[done:]) })
		} else {
			done += w.topUp(core.StringBytes(s[done:]))
		}
	}
	if err == nil {
		done += w.store(core.StringBytes(s[done:]))
	}
	return done, err
}

// WriteRune serves the generated method of that name.
func (w *Writer) WriteRune(r rune) (size int, err error) {
	if n := len(w.buf); cap(w.buf)-n >= utf8.UTFMax {
		w.buf = utf8.AppendRune(w.buf, r)
		return len(w.buf) - n, nil
	}
	var p [utf8.UTFMax]byte
	size = utf8.EncodeRune(p[:], r)
	if w.policy.exact && size > 1 && w.Available() < utf8.UTFMax { // as bufio does
		if err := w.Flush(); err != nil {
			return 0, err
		}
		return w.WriteString(string(r))
	}
	if err := w.WriteNumber(p[:size]); err != nil {
		return 0, err
	}
	return size, nil
}

// Spare returns the room in the writer's block, for a number that the caller will Commit.
func (w *Writer) Spare() []byte { return w.buf[len(w.buf):cap(w.buf)] }

// Commit adds the first n bytes of Spare to what is buffered.
func (w *Writer) Commit(n int) { w.buf = w.buf[:len(w.buf)+n] }

// extend returns the next n bytes of the block to fill. It has that many.
func (w *Writer) extend(n int) []byte {
	start := len(w.buf)
	w.buf = w.buf[:start+n]
	return w.buf[start:]
}

// TryWrite is extend that returns nil if the block is short of room.
func (w *Writer) TryWrite(n int) []byte {
	if n <= cap(w.buf)-len(w.buf) {
		return w.extend(n)
	}
	return nil
}

// WriteNumber is Write for a few bytes that the block is short of room for. It keeps them in one message, and p does not escape.
func (w *Writer) WriteNumber(p []byte) error {
	if w.begin(p) {
		return nil
	}
	if !w.gate.enter() {
		return w.closedError()
	}
	defer w.leave()
	if w.chooseSize(); len(p) > w.available() && !w.policy.exact && w.transport.mayCarryMessages() {
		w.flush()
	}
	_, err := w.copyIn(p)
	return err
}
