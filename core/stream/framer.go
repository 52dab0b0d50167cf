package stream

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

// A Framer is the engine of the generated type of that name.
type Framer struct {
	_        noCopy
	reader   *Reader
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
	split(r *Reader) (frame []byte, n int, err error)

	// limit returns the most bytes that a frame may need, given that it needs n.
	limit(n int) int

	// skip returns how many of the buffered bytes belong to the frame that is being dropped, and whether
	// they end it. first is set until it has returned some.
	skip(r *Reader, first bool) (n int, done bool, err error)
}

var errFramerClosed = fmt.Errorf("%w: the framer is closed", core.ErrClosed)

// needsCare reports whether a call must do more than split what is buffered.
func (f *Framer) needsCare() bool {
	return f.skipping || f.ended.Load() != nil || !f.reader.gate.isWide()
}

// NextBytes serves the generated method of that name.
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
		return nil, f.fail(errClosed)
	}
	defer r.leave()
	if frame, n, err = f.await(n, err, false); err != nil {
		return nil, f.fail(err)
	}
	r.r, r.last, r.lent = r.r+n, -1, true
	return frame[:len(frame):len(frame)], nil
}

// await goes on from such a split, and returns the first that finds a frame. It is for a call that has
// entered the reader. For an owned frame it may return errStraight, as [Reader.require] does.
func (f *Framer) await(n int, err error, owned bool) (frame []byte, _ int, _ error) {
	for r := f.reader; frame == nil; frame, n, err = f.splitter.split(r) {
		switch r.last = -1; {
		case err != nil:
		case f.interrupted():
			err = f.skip()
		case n <= 0:
			r.r -= n
		case r.err != nil:
			err = f.cutShort()
		case owned && r.goesStraight(n) && f.measure().n == n:
			return nil, n, errStraight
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
	return f.reader.fill(demand{need, limit, frameSlack})
}

// measure returns what is known of a frame that states its length, once its header has come. n is 0 for any other.
func (f *Framer) measure() (found finding) {
	if s, ok := f.splitter.(*lengthSplitter); ok {
		if header, body, _ := s.header(f.reader.buf[f.reader.r:f.reader.w]); body > 0 {
			if found.header, found.n = header, header+int(body); s.KeepHeader {
				found.lead = header
			}
		}
	}
	return found
}

// NextOwned serves NextBuf.
func (f *Framer) NextOwned() (*core.Header, error) {
	if f.needsCare() {
		return f.awaitOwned(0, nil)
	}
	frame, n, err := f.splitter.split(f.reader)
	if frame == nil {
		return f.awaitOwned(n, err)
	}
	h, err := f.reader.takeAway(finding{frame: frame, n: n}, nil)
	if err != nil {
		f.keep(finding{frame: frame, n: n})
		return f.awaitOwned(0, nil)
	}
	return h, nil
}

// awaitOwned is to NextOwned what awaitBytes is to NextBytes.
func (f *Framer) awaitOwned(n int, err error) (*core.Header, error) {
	r := f.reader
	if !r.enter() {
		return nil, f.fail(errClosed)
	}
	defer r.leave()
	h, failure := r.giveAway(func() (found finding, failure error) {
		found.frame, found.n, failure = f.await(n, err, true)
		if n, err = 0, nil; failure == errStraight { //nolint:errorlint // it is never wrapped
			found = f.measure()
		}
		return found, failure
	}, f.keep)
	if failure != nil {
		return nil, f.fail(failure)
	}
	return h, nil
}

// keep saves a frame that there is no buffer for, if the splitter could not find it again.
func (f *Framer) keep(found finding) {
	if s, ok := f.splitter.(*funcSplitter); ok {
		s.keep(f.reader, found.frame, found.n)
	}
}

func (f *Framer) cutShort() error {
	r := f.reader
	if r.atEOF() && r.r < r.w {
		return fmt.Errorf("bytebuf: the input ends %d bytes into a frame: %w", r.w-r.r, r.cutShort())
	}
	r.settle()
	return r.takeError()
}

// SkipFrame serves the generated method of that name.
func (f *Framer) SkipFrame() error {
	r := f.reader
	if !r.enter() {
		return f.fail(errClosed)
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
	if f.receiver != nil && !errors.Is(err, core.ErrOutOfMemory) && !isTimeout(err) {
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

// Close serves the generated method of that name.
func (f *Framer) Close() { f.end(errFramerClosed) }

func (f *Framer) end(err error) {
	if f.ended.CompareAndSwap(nil, &err) && f.receiver != nil {
		f.reader.Close()
	}
}
