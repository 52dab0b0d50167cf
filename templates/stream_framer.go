package templates

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/bufsmith/bufsmith/core"
)

// A Framer splits what a [StreamReader] reads into frames. The bytes stay the reader's until a whole
// frame is taken, so framers and plain reads may be mixed freely. One goroutine at a time may use it.
//
// Between frames the end of input is [io.EOF], and inside one [io.ErrUnexpectedEOF]. A frame is
// refused with [ErrTooLarge] or [ErrOutOfRange] as soon as its bytes show it to be bad. An error
// consumes nothing: call again after a timeout or [ErrOutOfMemory], or SkipFrame after ErrTooLarge.
type Framer struct {
	_        noCopy
	reader   *StreamReader
	splitter splitter
	skipping bool
	err      error // final

	// The last frame consumed taken bytes. If it lies in the reader's buffer, it starts tail from the end.
	taken, tail int
}

// A splitter knows one kind of frame.
type splitter interface {
	// split looks for a frame at the front of what r has buffered, and consumes nothing. If it finds one
	// it returns its bytes, and how many they come to with what surrounds them. If it does not, frame is
	// nil, and n is how many bytes it needs or, if negative, how many to drop.
	split(r *StreamReader) (frame []byte, n int, err error)

	// limit returns the most bytes that a frame may need, given that it needs n.
	limit(n int) int

	// skip returns how many bytes of p belong to the frame that is being dropped, and whether they
	// end it. first is set until it has returned some.
	skip(p []byte, first, atEOF bool) (n int, done bool, err error)
}

var errFramerClosed = fmt.Errorf("%w: the framer is closed", ErrClosed)

// NextBytes waits for the next frame, consumes it, and lends it until the reader's next call that reads.
func (f *Framer) NextBytes() ([]byte, error) {
	return inline2(func() ([]byte, error) {
		if f.skipping || f.err != nil {
			if err := f.SkipFrame(); err != nil {
				return nil, err
			}
		}
		frame, n, err := f.splitter.split(f.reader)
		if frame == nil {
			if frame, n, err = f.await(n, err); err != nil {
				return nil, err
			}
		}
		r := f.reader
		r.r, r.last, f.taken, f.tail = r.r+n, -1, n, cap(frame)
		return frame[:len(frame):len(frame)], nil
	})
}

// await goes on from a split that has found no frame, and returns the first that does.
func (f *Framer) await(n int, err error) (frame []byte, _ int, _ error) {
	for r := f.reader; frame == nil; frame, n, err = f.splitter.split(r) {
		switch r.last = -1; {
		case err != nil:
			return nil, 0, f.fail(err)
		case n < 0:
			r.r -= n
		case r.err != nil:
			return nil, 0, f.fail(f.cutShort())
		default:
			r.fill(n, f.splitter.limit(n))
		}
	}
	return frame, n, nil
}

// NextBuf is NextBytes into a buffer that the caller must release; see [StreamReader.ReadRetainedSlice].
func (f *Framer) NextBuf() (b PooledDirectByteBuf, err error) {
	frame, err := f.NextBytes()
	if err != nil {
		return b, err
	}
	r, n := f.reader, f.taken
	r.r -= n // until there is a buffer for it
	if i := cap(r.buf) - f.tail; len(frame) > 0 && i >= r.r && i+len(frame) <= r.r+n && &r.buf[i] == &frame[0] {
		b, err = r.retain(i, len(frame))
	} else if len(frame) == 0 {
		b, err = r.retain(r.r, 0)
	} else { // a split function has made it up
		b, err = r.copyOut(frame)
	}
	if err != nil {
		return b, f.fail(err)
	}
	if r.r += n; r.private && r.r == r.w {
		r.release()
	}
	return b, nil
}

// Next is NextBuf as a [ByteBuf], which costs a Go allocation.
func (f *Framer) Next() (ByteBuf, error) { return asByteBuf(f.NextBuf()) }

func (f *Framer) cutShort() error {
	r := f.reader
	if r.atEOF() && r.r < r.w {
		return fmt.Errorf("bytebuf: the input ends %d bytes into a frame: %w", r.Buffered(), r.cutShort())
	}
	return r.takeError()
}

// SkipFrame drops the next frame, however long it is, and holds no more of it than one read. It is for
// going on after [ErrTooLarge]. If a timeout interrupts it, the framer's next call carries on.
func (f *Framer) SkipFrame() error {
	if f.err != nil {
		return f.err
	}
	r := f.reader
	for r.last = -1; ; {
		n, done, err := f.splitter.skip(r.buf[r.r:r.w], !f.skipping, r.atEOF())
		r.r += n
		f.skipping = (f.skipping || n > 0) && !done
		switch {
		case err != nil:
			return f.fail(err)
		case done:
			return nil
		case n > 0:
		case r.atEOF() && f.skipping:
			r.r, f.skipping = r.w, false
			_ = r.takeError()
			return f.fail(fmt.Errorf("bytebuf: the input ends in a frame that is being skipped: %w", io.ErrUnexpectedEOF))
		case r.err != nil:
			return f.fail(f.cutShort())
		default:
			r.fill(r.Buffered()+1, core.MaxCapacity)
		}
	}
}

// fail returns err, and ends a Receiver's framer unless that may pass.
func (f *Framer) fail(err error) error {
	if f.reader.private && !errors.Is(err, ErrOutOfMemory) && !isTimeout(err) {
		f.end(err)
	}
	return err
}

// isTimeout looks at every error that err wraps, since one that is no timeout may wrap one that is.
func isTimeout(err error) bool {
	if t, ok := err.(interface{ Timeout() bool }); ok && t.Timeout() || errors.Is(err, os.ErrDeadlineExceeded) {
		return true
	}
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		return slices.ContainsFunc(joined.Unwrap(), isTimeout)
	}
	return err != nil && isTimeout(errors.Unwrap(err))
}

// Close makes later calls fail with [ErrClosed]. The framer of a [Receiver] must be closed, which
// releases the bytes that no frame has taken. That of a StreamReader holds nothing, and leaves the
// reader as it is.
func (f *Framer) Close() {
	if f.err == nil {
		f.end(errFramerClosed)
	}
}

func (f *Framer) end(err error) {
	if f.err = err; f.reader.private {
		f.reader.release()
	}
}
