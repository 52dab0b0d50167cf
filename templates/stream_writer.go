package templates

import (
	"encoding/binary"
	"fmt"
	"io"
	"unicode/utf8"

	"github.com/bufsmith/bufsmith/core"
)

// A StreamWriter is a buffered writer that gives up its block at each Flush. It has every method of
// [bufio.Writer], and also writes numbers and takes over buffers.
//
// As in bufio, once a write has failed every later call returns that error. A writer works in Go memory,
// so it never fails at the allocator's cap, and it may be dropped like any other value. Bytes that have
// not been flushed are then never sent.
//
// One goroutine at a time may use a writer, but another may call Close while that one is blocked. The
// destination, and the source of a ReadFrom, may call back into it.
type StreamWriter struct {
	_    noCopy
	buf  []byte // the bytes that have been copied to block; nil if there is none, and after an error
	size int
	gate gate

	lent, sending, flushAgain, large bool // see stream_writer_memory.go

	sized     bool // it is from NewWriterSize
	zero      bool // Config.ZeroOnRelease
	transport transport
	number    [binary.MaxVarintLen64]byte // one that does not fit buf
	resets    uint32

	err       error
	block     *block
	w         io.Writer
	socket    *socketWriter // nil until the first flush, and unless w is one
	allocator *PooledAllocator

	queue    *sendQueue // nil until it is needed
	appended int        // the bytes in the queue, or after an error all that were not written
}

var errCloseOverlaps = fmt.Errorf("%w: another call of the writer is under way, and will finish closing it", ErrInUse)

// NewWriter returns a writer to w that chooses its own size, and shapes its writes to suit the connection.
// So it may send at other moments than a [bufio.Writer] would, but by each Flush it has sent the same bytes.
func (a *PooledAllocator) NewWriter(w io.Writer) *StreamWriter {
	s := &StreamWriter{allocator: a, zero: a.direct.pool.ZeroOnRelease()}
	s.Reset(w)
	return s
}

// NewWriterSize returns a writer to w that behaves as one from [bufio.NewWriterSize] does. It copies at
// most size bytes together, or 4096 if size is not positive. It holds that memory only while it has bytes,
// so a large size costs an idle connection nothing.
func (a *PooledAllocator) NewWriterSize(w io.Writer, size int) *StreamWriter {
	if size <= 0 {
		size = plainRead
	}
	return &StreamWriter{allocator: a, zero: a.direct.pool.ZeroOnRelease(), w: w, size: size, sized: true}
}

// Reset drops what is buffered and any error, and turns to another destination, even after Close. A
// zero StreamWriter becomes one from the NewWriter of [Default].
func (w *StreamWriter) Reset(to io.Writer) {
	if self, ok := to.(*StreamWriter); ok && self == w {
		return
	}
	if w.allocator == nil {
		w.allocator = Default()
		w.zero = w.allocator.direct.pool.ZeroOnRelease()
	}
	w.gate.reopen()
	w.release()
	if w.w, w.socket, w.transport, w.err, w.resets = to, nil, unexamined, nil, w.resets+1; w.sized {
		return
	}
	switch w.size = maxRecord; {
	case to == nil:
		w.err = errNilDestination
	case w.examine().mayCarryMessages():
		w.size = maxDatagram
		if c, ok := to.(addressed); ok && carriesLocalMessages(networkOf(c)) {
			w.size = maxMessage
		}
	}
}

// examine finds the transport on first use, and returns it.
func (w *StreamWriter) examine() transport {
	if w.transport == unexamined {
		w.transport = transportOf(w.w)
	}
	return w.transport
}

// Size returns how many bytes the writer copies together before it flushes by itself.
func (w *StreamWriter) Size() int {
	if w.size == 0 {
		return maxRecord
	}
	return w.size
}

// Buffered returns the number of bytes that have been written or appended, and not flushed.
func (w *StreamWriter) Buffered() int { return len(w.buf) + w.appended }

// Available returns how many more bytes can be written before the writer flushes by itself.
func (w *StreamWriter) Available() int {
	if w.err != nil {
		return max(w.Size()-w.appended, 0)
	}
	return max(w.Size()-len(w.buf), 0)
}

// AvailableBuffer lends an empty slice of that capacity, to append to and pass to Write at once.
func (w *StreamWriter) AvailableBuffer() []byte {
	return inline(func() []byte {
		if cap(w.buf) < w.size {
			w.acquire()
		}
		w.lent = true
		return w.buf[len(w.buf):]
	})
}

// Flush writes what is buffered, and gives up the writer's block. If the destination calls it, it only
// has the write that is under way followed by another.
func (w *StreamWriter) Flush() error {
	if !w.gate.enter() {
		return w.closedError()
	}
	defer w.leave()
	w.flush()
	w.settle()
	return w.err
}

// Close is Flush, after which every call fails with [ErrClosed]. It leaves the destination open. A
// second Close returns nil. A writer that has been flushed needs no Close.
//
// If another call is under way, Close does not wait for it, and returns [ErrInUse]. That call writes no
// more of its own bytes, and sends what is buffered before it returns.
func (w *StreamWriter) Close() error {
	if w.gate.shut() {
		w.finishClose()
	}
	switch {
	case w.gate.isClosed() && w.err != errStreamClosed: //nolint:errorlint // the destination's own would be a failure
		return w.err
	case w.gate.isShut() && !w.gate.isClosed():
		return errCloseOverlaps
	}
	return nil
}

// Write copies p into the buffer, and flushes if that fills. A large p is not copied. If it returns less
// than len(p) it also returns the reason.
func (w *StreamWriter) Write(p []byte) (int, error) {
	return inline2(func() (int, error) {
		if len(p) >= cap(w.buf)-len(w.buf) {
			return w.writeAndFlush(p)
		}
		w.lent = false
		return copy(w.extend(len(p)), p), nil
	})
}

func (w *StreamWriter) writeAndFlush(p []byte) (done int, err error) {
	if w.begin(p) {
		return len(p), nil
	}
	if !w.gate.enter() {
		return 0, w.closedError()
	}
	defer w.leave()
	for err = w.stopped(); err == nil && done < len(p); {
		switch rest := p[done:]; {
		case len(rest) <= w.Available() || w.sending:
			done += w.store(rest)
		case w.sized && w.Buffered() == 0:
			done += w.sendAsBufio(rest)
		case w.sized:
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

// WriteString is Write for a string.
func (w *StreamWriter) WriteString(s string) (int, error) {
	return inline2(func() (int, error) {
		if len(s) >= cap(w.buf)-len(w.buf) {
			return w.writeStringAndFlush(s)
		}
		return copy(w.extend(len(s)), s), nil
	})
}

func (w *StreamWriter) writeStringAndFlush(s string) (done int, err error) {
	if !w.sized {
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
	for err = w.stopped(); err == nil && len(s)-done > w.Available() && !w.sending; err = w.stopped() {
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

// WriteRune writes a character in UTF-8, and returns its size.
func (w *StreamWriter) WriteRune(r rune) (size int, err error) {
	if n := len(w.buf); cap(w.buf)-n >= utf8.UTFMax {
		w.buf = utf8.AppendRune(w.buf, r)
		return len(w.buf) - n, nil
	}
	size = utf8.EncodeRune(w.number[:], r)
	if w.sized && size > 1 && w.Available() < utf8.UTFMax { // as bufio does
		if err := w.Flush(); err != nil {
			return 0, err
		}
		return w.WriteString(string(r))
	}
	if err := w.writeNumber(size); err != nil {
		return 0, err
	}
	return size, nil
}

// WriteUvarint writes an unsigned varint, as in [encoding/binary].
func (w *StreamWriter) WriteUvarint(v uint64) error {
	return inline(func() error {
		if n := len(w.buf); v < 1<<14 && cap(w.buf)-n >= 2 {
			w.buf = w.buf[:n+int(putShortUvarint((*[2]byte)(w.buf[n:n+2]), v))]
			return nil
		}
		return w.writeLongUvarint(v)
	})
}

func (w *StreamWriter) writeLongUvarint(v uint64) error {
	if room := w.buf[len(w.buf):cap(w.buf)]; len(room) >= binary.MaxVarintLen64 {
		w.buf = w.buf[:len(w.buf)+putLongUvarint((*[binary.MaxVarintLen64]byte)(room), v)]
		return nil
	}
	return w.writeNumber(binary.PutUvarint(w.number[:], v))
}

// WriteVarint is WriteUvarint for a signed, zigzag-encoded varint.
func (w *StreamWriter) WriteVarint(v int64) error { return w.WriteUvarint(zigzag(v)) }

// extend returns the next n bytes of the block to fill. It has that many.
func (w *StreamWriter) extend(n int) []byte {
	start := len(w.buf)
	w.buf = w.buf[:start+n]
	return w.buf[start:]
}

// tryWrite is extend that returns nil if the block is short of room.
func (w *StreamWriter) tryWrite(n int) []byte {
	if n <= cap(w.buf)-len(w.buf) {
		return w.extend(n)
	}
	return nil
}

// writeNumber writes the first n bytes of w.number.
func (w *StreamWriter) writeNumber(n int) error {
	number := w.number // the destination may write another meanwhile
	if clear(w.number[:]); w.begin(number[:n]) {
		return nil
	}
	if !w.gate.enter() {
		return w.closedError()
	}
	defer w.leave()
	if !w.sized && w.transport.mayCarryMessages() && n > w.Available() {
		w.flush()
	}
	_, err := w.copyIn(number[:n])
	return err
}
