package templates

import (
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"unicode/utf8"

	"github.com/bufsmith/bufsmith/core"
)

// A StreamWriter is a [bufio.Writer] on pooled memory, which it holds only until Flush. It has every
// method of that, and also writes numbers and takes over buffers.
//
// As in bufio, once a write has failed every later call returns that error. The writer then holds
// nothing. It does not fail at the allocator's cap, where it uses Go memory until the next Flush.
//
// One goroutine at a time may use it, and must Flush or Close it.
type StreamWriter struct {
	_   noCopy
	buf []byte // what has been written to block; nil if there is none, and after an error
	err error

	block     PooledUnsafeDirectByteBuf // the zero handle if buf is not pooled
	allocator *PooledAllocator
	w         io.Writer
	transport transport
	socket    socketWriter

	// What comes before buf[queued:] is in the vector: stretches of buf, and appended memory.
	vector
	queued   int
	holds    []core.Hold
	appended int // the bytes of that, or after an error all that was not written

	number [binary.MaxVarintLen64]byte // one that does not fit buf
}

// maxAppended is how many appended bytes may wait before the next large Append flushes.
const maxAppended = 64 << 10

// NewWriter returns a writer to w, which holds no memory yet. The caller must flush or close it.
func (a *PooledAllocator) NewWriter(w io.Writer) *StreamWriter {
	s := &StreamWriter{allocator: a}
	s.Reset(w)
	return s
}

// Reset drops what is buffered and any error, and turns to another destination, even after Close. A
// zero StreamWriter gets its memory from [Default].
func (w *StreamWriter) Reset(destination io.Writer) {
	if destination == io.Writer(w) {
		return
	}
	if w.allocator == nil {
		w.allocator = Default()
	}
	w.release()
	if w.w, w.transport, w.err = destination, transportOf(destination), nil; destination == nil {
		w.err = errNilDestination
	}
	w.socket.reset(destination, w.transport)
}

// Size returns how many bytes the writer copies together before it flushes by itself.
func (w *StreamWriter) Size() int {
	if w.transport == messages {
		return maxMessage
	}
	return maxRecord
}

// Buffered returns the number of bytes that have been written or appended, and not flushed.
func (w *StreamWriter) Buffered() int { return len(w.buf) + w.appended }

// Available returns how many more bytes can be written before the writer flushes by itself.
func (w *StreamWriter) Available() int {
	if w.err != nil {
		return max(w.Size()-w.appended, 0)
	}
	return w.Size() - len(w.buf)
}

// AvailableBuffer returns an empty slice of that capacity, to append to and pass to Write at once.
func (w *StreamWriter) AvailableBuffer() []byte {
	return inline(func() []byte {
		if w.buf == nil {
			w.acquire()
		}
		return w.buf[len(w.buf):]
	})
}

// acquire gets the writer a block, unless it has an error.
func (w *StreamWriter) acquire() {
	if w.err != nil {
		return
	}
	if w.w == nil { // a zero StreamWriter
		w.err = errNilDestination
		return
	}
	size := w.Size()
	switch b, err := w.allocator.UnsafeDirectBuffer(size); {
	case err == nil:
		w.block, w.buf = b, b.h.Data[:0:size]
	case errors.Is(err, ErrOutOfMemory):
		w.buf = make([]byte, 0, size)
	default:
		w.fail(err, w.Buffered())
	}
}

// release drops what is buffered, and gives up its memory.
func (w *StreamWriter) release() {
	if w.block.h != nil {
		w.block.Release()
		w.block.h = nil
	} else if w.buf != nil && w.allocator.direct.pool.ZeroOnRelease() {
		clear(w.buf[:cap(w.buf)])
	}
	w.buf = nil
	w.dropQueue()
}

func (w *StreamWriter) dropQueue() {
	if w.queued, w.appended = 0, 0; len(w.holds) > 0 {
		for _, hold := range w.holds {
			hold.Drop()
		}
		w.holds, w.pieces = slices.Delete(w.holds, 0, len(w.holds)), slices.Delete(w.pieces, 0, len(w.pieces))
	}
}

func (w *StreamWriter) fail(err error, unwritten int) {
	w.release()
	w.err, w.appended = err, unwritten
}

// enqueue puts p after what is buffered, without copying it.
func (w *StreamWriter) enqueue(p []byte) {
	if w.queued < len(w.buf) {
		w.pieces, w.queued = append(w.pieces, w.buf[w.queued:len(w.buf):len(w.buf)]), len(w.buf)
	}
	if len(p) > 0 {
		w.pieces, w.appended = append(w.pieces, p), w.appended+len(p)
	}
}

// send writes what is buffered and then p, and returns how much of p was written. It keeps the block,
// which p may lie in.
func (w *StreamWriter) send(p []byte) int {
	buffered, n := w.Buffered(), 0
	err := errWritePanicked
	defer func() {
		if err != nil {
			w.fail(err, max(buffered-n, 0))
		}
	}()
	switch whole := len(w.pieces) == 0 && len(p) == 0; {
	case whole && w.socket.raw != nil:
		n, err = w.socket.write(w.buf)
	case whole:
		n, err = writeOnce(w.w, w.buf[:len(w.buf):len(w.buf)])
	default:
		w.enqueue(p)
		n, err = w.writeTo(w.w, w.transport, w.allocator.direct.pool)
		w.dropQueue()
	}
	w.buf = w.buf[:0]
	return max(n-buffered, 0)
}

// Flush writes what is buffered, and gives up all the writer's memory.
func (w *StreamWriter) Flush() error {
	if w.err == nil && w.Buffered() > 0 {
		w.send(nil)
	}
	if w.err == nil {
		w.release()
	}
	return w.err
}

// Close is Flush, after which every call fails with [ErrClosed]. It leaves the destination open. A
// second Close returns nil.
func (w *StreamWriter) Close() error {
	if w.err == errStreamClosed { //nolint:errorlint // the destination's own would be a failure
		return nil
	}
	err := w.Flush()
	if err == nil {
		w.err = errStreamClosed
	}
	return err
}

// Write copies p into the buffer, and flushes if that fills. A large p is not copied. If it returns less
// than len(p) it also returns the reason.
func (w *StreamWriter) Write(p []byte) (int, error) {
	return inline2(func() (int, error) {
		if n := len(w.buf); len(p) < cap(w.buf)-n {
			w.buf = w.buf[:n+len(p)]
			copy(w.buf[n:], p)
			return len(p), nil
		}
		return w.writeAndFlush(p)
	})
}

func (w *StreamWriter) writeAndFlush(p []byte) (done int, err error) {
	for w.err == nil && done < len(p) {
		rest := p[done:]
		switch {
		case len(rest) <= w.Available():
			if w.buf == nil {
				w.acquire()
			}
			done += w.topUp(rest)
		case w.transport == recordStream && len(w.buf) == 0:
			done += w.send(rest[:len(rest)/maxRecord*maxRecord]) // the tail starts the next record
		case w.transport != recordStream && len(rest) >= w.Size():
			done += w.send(rest)
		default:
			done += w.topUp(rest)
			w.send(nil)
		}
	}
	return done, w.err
}

// topUp copies as much of p as fits.
func (w *StreamWriter) topUp(p []byte) int {
	n := copy(w.buf[len(w.buf):cap(w.buf)], p)
	w.buf = w.buf[:len(w.buf)+n]
	return n
}

// WriteString is Write for a string.
func (w *StreamWriter) WriteString(s string) (int, error) { return w.Write(core.StringBytes(s)) }

// WriteRune writes a character in UTF-8, and returns its size.
func (w *StreamWriter) WriteRune(r rune) (size int, err error) {
	return w.Write(utf8.AppendRune(w.number[:0], r))
}

// WriteUvarint writes an unsigned varint, as in [encoding/binary].
func (w *StreamWriter) WriteUvarint(v uint64) error {
	return inline(func() error {
		if n := len(w.buf); cap(w.buf)-n >= binary.MaxVarintLen64 {
			w.buf = w.buf[:n+binary.PutUvarint(w.buf[n:cap(w.buf)], v)]
			return nil
		}
		return w.writeNumber(binary.PutUvarint(w.number[:], v))
	})
}

// WriteVarint is WriteUvarint for a signed, zigzag-encoded varint.
func (w *StreamWriter) WriteVarint(v int64) error { return w.WriteUvarint(zigzag(v)) }

// tryWrite returns the next n bytes of the block to fill, or nil.
func (w *StreamWriter) tryWrite(n int) []byte {
	if start := len(w.buf); n <= cap(w.buf)-start {
		w.buf = w.buf[:start+n]
		return w.buf[start:]
	}
	return nil
}

// writeNumber writes the first n bytes of w.number.
func (w *StreamWriter) writeNumber(n int) error {
	_, err := w.writeAndFlush(w.number[:n])
	clear(w.number[:])
	return err
}

// ReadFrom writes what r has, up to [io.EOF]. If the destination has a ReadFrom of its own, that takes
// over once nothing is buffered.
func (w *StreamWriter) ReadFrom(r io.Reader) (total int64, err error) {
	to, bypass := w.w.(io.ReaderFrom)
	for w.err == nil && err == nil {
		switch {
		case bypass && w.Buffered() == 0:
			w.release()
			n, err := to.ReadFrom(r)
			w.err = err
			return total + n, err
		case w.buf == nil:
			w.acquire()
		case w.Available() == 0:
			w.send(nil)
		default:
			var n int
			n, err = readSome(r, w.buf[len(w.buf):cap(w.buf)])
			w.buf, total = w.buf[:len(w.buf)+n], total+int64(n)
		}
	}
	if err == nil || err == io.EOF { //nolint:errorlint // one that wraps it is a failure
		err = w.err
	}
	return total, err
}
