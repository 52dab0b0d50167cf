package templates

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"sync/atomic"

	"github.com/bufsmith/bufsmith/core"
)

// A Framer splits what a [StreamReader] reads into frames. The bytes stay the reader's until a whole
// frame is taken, so framers and plain reads may be mixed freely. One goroutine at a time may use it,
// but any may call Close. When the reader is reset, the framer starts afresh too.
//
// Between frames the end of input is [io.EOF], and inside one [io.ErrUnexpectedEOF]. A frame is
// refused with [ErrTooLarge] or [ErrOutOfRange] as soon as its bytes show it to be bad. An error
// consumes nothing: call again after a timeout or [ErrOutOfMemory], or SkipFrame after ErrTooLarge.
type Framer struct {
	_        noCopy
	reader   *StreamReader
	splitter splitter
	receiver *Receiver             // if the framer is one's, and so has the reader to itself
	ended    atomic.Pointer[error] // the final error, if there has been one

	skipping bool   // SkipFrame has dropped part of a frame
	resets   uint32 // the reader's, when it did
}

// A splitter knows one kind of frame.
type splitter interface {
	// split looks for a frame at the front of what r has buffered, and consumes nothing. If it finds one
	// it returns its bytes, and how many they come to with what surrounds them. If it does not, frame is
	// nil, and n is how many bytes it needs or, if negative, how many to drop.
	split(r *StreamReader) (frame []byte, n int, err error)

	// limit returns the most bytes that a frame may need, given that it needs n.
	limit(n int) int

	// skip returns how many of the buffered bytes belong to the frame that is being dropped, and whether
	// they end it. first is set until it has returned some.
	skip(r *StreamReader, first bool) (n int, done bool, err error)
}

var errFramerClosed = fmt.Errorf("%w: the framer is closed", ErrClosed)

// needsCare reports whether a call must do more than split what is buffered.
func (f *Framer) needsCare() bool {
	return f.skipping || f.ended.Load() != nil || f.reader.gate.isShut()
}

// NextBytes waits for the next frame, consumes it, and lends it as the reader's Next does.
func (f *Framer) NextBytes() ([]byte, error) {
	return inline2(func() ([]byte, error) {
		r := f.reader
		if f.needsCare() {
			return f.awaitBytes(0, nil)
		}
		frame, n, err := f.splitter.split(r)
		if frame == nil {
			return f.awaitBytes(n, err)
		}
		r.r, r.last, r.lent = r.r+n, -1, true
		return frame[:len(frame):len(frame)], nil
	})
}

// awaitBytes is NextBytes after a split that has found no frame. n is 0 if there has been no split.
func (f *Framer) awaitBytes(n int, err error) (frame []byte, _ error) {
	r := f.reader
	if !r.enter() {
		return nil, f.fail(errStreamClosed)
	}
	defer r.leave()
	if frame, n, err = f.await(n, err); err != nil {
		return nil, f.fail(err)
	}
	r.r, r.last, r.lent = r.r+n, -1, true
	return frame[:len(frame):len(frame)], nil
}

// await goes on from such a split, and returns the first that finds a frame. It is for a call that is
// inside the reader's gate.
func (f *Framer) await(n int, err error) (frame []byte, _ int, _ error) {
	for r := f.reader; frame == nil; frame, n, err = f.splitter.split(r) {
		switch r.last = -1; {
		case err != nil:
		case f.interrupted():
			err = f.skip()
		case n <= 0:
			r.r -= n
		case r.err != nil:
			err = f.cutShort()
		default:
			err = f.fill(n, f.splitter.limit(n))
		}
		if err = cmp.Or(err, f.finalError()); err != nil {
			return nil, 0, err
		}
	}
	return frame, n, nil
}

func (f *Framer) fill(need, limit int) error {
	if f.receiver != nil && f.receiver.passEarly(f.reader) {
		return nil
	}
	return f.reader.fill(need, limit)
}

// NextBuf is NextBytes into a buffer that the caller must release; see [StreamReader.ReadRetainedSlice].
func (f *Framer) NextBuf() (b PooledDirectByteBuf, err error) {
	r := f.reader
	if f.needsCare() || r.closeWouldFree() {
		return f.awaitBuf(0, nil)
	}
	frame, n, err := f.splitter.split(r)
	if frame == nil {
		return f.awaitBuf(n, err)
	}
	if b, err = r.takeAway(frame, n, b); err != nil {
		f.keep(frame, n)
		return f.awaitBuf(0, nil)
	}
	return b, nil
}

// awaitBuf is to NextBuf what awaitBytes is to NextBytes.
func (f *Framer) awaitBuf(n int, err error) (PooledDirectByteBuf, error) {
	r := f.reader
	if !r.enter() {
		return PooledDirectByteBuf{}, f.fail(errStreamClosed)
	}
	defer r.leave()
	b, err := r.giveAway(func() ([]byte, int, error) {
		defer func() { n, err = 0, nil }() // a later search starts afresh
		return f.await(n, err)
	}, f.keep)
	if err != nil {
		return b, f.fail(err)
	}
	return b, nil
}

// keep saves a frame that there is no buffer for, if the splitter could not find it again.
func (f *Framer) keep(frame []byte, n int) {
	if s, ok := f.splitter.(*funcSplitter); ok {
		s.keep(f.reader, frame, n)
	}
}

// Next is NextBuf with the result as a [ByteBuf].
//
// Deprecated: Use [Framer.NextBuf], which returns the same buffer without a Go allocation, or
// [Framer.NextBytes] if you do not keep the frame.
func (f *Framer) Next() (ByteBuf, error) { return asByteBuf(f.NextBuf()) }

func (f *Framer) cutShort() error {
	r := f.reader
	if r.atEOF() && r.r < r.w {
		return fmt.Errorf("bytebuf: the input ends %d bytes into a frame: %w", r.w-r.r, r.cutShort())
	}
	r.settle()
	return r.takeError()
}

// SkipFrame drops the next frame, however long it is, and holds no more of it than one read. It is for
// going on after [ErrTooLarge]. If a timeout interrupts it, the framer's next call carries on.
func (f *Framer) SkipFrame() error {
	r := f.reader
	if !r.enter() {
		return f.fail(errStreamClosed)
	}
	defer r.leave()
	defer r.settle()
	if err := f.skip(); err != nil {
		return f.fail(err)
	}
	return nil
}

// interrupted reports whether a skip has yet to be finished.
func (f *Framer) interrupted() bool {
	f.skipping = f.skipping && f.resets == f.reader.resets
	return f.skipping
}

func (f *Framer) skip() error {
	for r := f.reader; f.finalError() == nil; {
		n, done, err := f.splitter.skip(r, !f.interrupted())
		r.r, r.last = r.r+n, -1
		f.skipping, f.resets = (f.skipping || n > 0) && !done, r.resets
		switch {
		case err != nil || done:
			return err
		case n > 0:
		case r.atEOF() && f.skipping:
			r.r, r.err, f.skipping = r.w, nil, false
			return fmt.Errorf("bytebuf: the input ends in a frame that is being skipped: %w", io.ErrUnexpectedEOF)
		case r.err != nil:
			return f.cutShort()
		default:
			r.source.flowing = r.source.flowing || f.skipping
			if err := f.fill(r.w-r.r+1, core.MaxCapacity); err != nil {
				return err
			}
		}
	}
	return f.finalError()
}

func (f *Framer) finalError() error {
	if err := f.ended.Load(); err != nil {
		return *err
	}
	return nil
}

// fail returns the error that a call ends with. It ends a Receiver's framer unless err may pass.
func (f *Framer) fail(err error) error {
	if f.receiver != nil && !errors.Is(err, ErrOutOfMemory) && !isTimeout(err) {
		f.end(err)
	}
	return cmp.Or(f.finalError(), err)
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

// Close makes later calls fail with [ErrClosed]. The framer of a StreamReader holds nothing, and leaves the
// reader as it is. That of a [Receiver] has a reader of its own, and closes it; see [StreamReader.Close].
func (f *Framer) Close() { f.end(errFramerClosed) }

func (f *Framer) end(err error) {
	if f.ended.CompareAndSwap(nil, &err) && f.receiver != nil {
		_ = f.reader.Close()
	}
}
