package stream

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"sync/atomic"

	"github.com/bufsmith/bufsmith/core"
)

// A Framer is the engine of the generated type of that name.
type Framer struct {
	reader   *Reader
	splitter splitter
	limit    int                   // the most bytes that a frame may need, or 0 if frames state their length
	owns     bool                  // the framer is a Receiver's, and has the reader to itself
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

	// skip returns how many of the buffered bytes belong to the frame that is being dropped, and whether
	// they end it. first is set until it has returned some.
	skip(r *Reader, first bool) (n int, done bool, err error)
}

func (r *Reader) newFramer(s splitter, maxFrameSize, limit int) (*Framer, error) {
	if err := checkRange("maxFrameSize", maxFrameSize, 1, core.MaxCapacity); err != nil {
		return nil, err
	}
	return &Framer{reader: r, splitter: s, limit: limit}, nil
}

// needsCare reports whether a call must do more than split what is buffered.
func (f *Framer) needsCare() bool {
	return f.skipping || f.ended.Load() != nil || !f.reader.gate.isWide()
}

// NextBytes serves the generated method of that name.
func (f *Framer) NextBytes() ([]byte, error) {
	return inline2(func() ([]byte, error) {
		if f.needsCare() {
			return f.awaitBytes(0, nil)
		}
		frame, n, err := f.splitter.split(f.reader)
		if frame == nil {
			return f.awaitBytes(n, err)
		}
		return f.reader.lend(frame, n), nil
	})
}

// awaitBytes is NextBytes after a split that has found no frame. n is 0 if there has been no split.
func (f *Framer) awaitBytes(n int, err error) ([]byte, error) {
	defer f.reader.leave(f.reader.enter())
	found, err := f.await(n, err, false)
	if err != nil {
		return nil, f.fail(err)
	}
	return f.reader.lend(found.frame, found.n), nil
}

// await goes on from such a split until one finds a frame, or for an owned frame until the rest is better read straight into that.
func (f *Framer) await(n int, err error, owned bool) (finding, error) {
	var frame []byte
	for r := f.reader; frame == nil; frame, n, err = f.splitter.split(r) {
		switch r.last = -1; {
		case err != nil:
		case f.interrupted():
			err = f.skip()
		case n <= 0:
			r.r -= n
		case owned && r.goesStraight(n) && f.begun().n == n:
			return f.begun(), nil
		default:
			err = f.fill(n, max(n, f.limit))
		}
		if err = cmp.Or(err, f.finalError()); err != nil {
			return finding{}, err
		}
	}
	return finding{frame: frame, n: n}, nil
}

// fill gets more bytes for a frame, or returns the reason why there are none.
func (f *Framer) fill(need, limit int) error {
	switch r := f.reader; {
	case isEOF(r.err) && r.r < r.w:
		r.err = nil
		return fmt.Errorf("bytebuf: the input ends %d bytes into a frame: %w", r.w-r.r, io.ErrUnexpectedEOF)
	case r.err != nil:
		r.settle()
		return r.takeError()
	}
	return f.reader.fill(demand{need, limit, frameSlack})
}

// begun returns what has come of a frame that states its length. n is 0 for any other, and until the header has come.
func (f *Framer) begun() (found finding) {
	if s, ok := f.splitter.(*lengthSplitter); ok {
		p := f.reader.buf[f.reader.r:f.reader.w]
		if header, body, _ := s.header(p); body > 0 {
			found = finding{s.trim(p, header), header + int(body), header}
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
	if h, err := f.reader.takeAway(frame, n, false); err == nil {
		return h, nil
	}
	f.keep(frame, n)
	return f.awaitOwned(0, nil)
}

func (f *Framer) awaitOwned(n int, bad error) (*core.Header, error) {
	defer f.reader.leave(f.reader.enter())
	h, err := f.reader.giveAway(func() (found finding, err error) {
		found, err = f.await(n, bad, true)
		n = 0 // the next time, there has been no split
		return found, err
	}, f.keep)
	return h, f.fail(err)
}

// keep saves a frame that there is no buffer for, if the splitter could not find it again. A split function may have a state.
func (f *Framer) keep(frame []byte, n int) {
	if s, ok := f.splitter.(*funcSplitter); ok {
		s.kept, s.keptAt = finding{frame: bytes.Clone(frame), n: n}, f.reader.position()
	}
}

// SkipFrame serves the generated method of that name.
func (f *Framer) SkipFrame() error {
	defer f.reader.leave(f.reader.enter())
	return f.fail(f.skip())
}

// interrupted reports whether a skip has yet to be finished.
func (f *Framer) interrupted() bool {
	f.skipping = f.skipping && f.resets == f.reader.resets
	return f.skipping
}

func (f *Framer) skip() (err error) {
	r := f.reader
	defer r.settle()
	for n, done := 0, false; !done && cmp.Or(err, f.finalError()) == nil; {
		n, done, err = f.splitter.skip(r, !f.interrupted())
		r.Consume(n)
		switch f.skipping, f.resets = (f.skipping || n > 0) && !done, r.resets; {
		case err != nil || done || n > 0:
		case isEOF(r.err) && f.skipping:
			r.r, r.err, f.skipping = r.w, nil, false
			err = fmt.Errorf("bytebuf: the input ends in a frame that is being skipped: %w", io.ErrUnexpectedEOF)
		default:
			r.source.flowing = r.source.flowing || f.skipping
			err = f.fill(r.w-r.r+1, core.MaxCapacity)
		}
	}
	return cmp.Or(err, f.finalError())
}

// finalError returns the reason, if there is one, why the framer can give no more frames.
func (f *Framer) finalError() error {
	if err := f.ended.Load(); err != nil {
		return *err
	}
	return f.reader.orClosed(nil)
}

// fail returns the error, if any, that a call ends with. It ends a Receiver's framer unless err may pass.
func (f *Framer) fail(err error) error {
	if err == nil {
		return nil
	}
	if f.owns && !errors.Is(err, core.ErrOutOfMemory) && !isTimeout(err) {
		f.end(err)
	}
	return cmp.Or(f.finalError(), err)
}

// Close serves the generated method of that name.
func (f *Framer) Close() { f.end(errFramerClosed) }

func (f *Framer) end(err error) {
	if f.ended.CompareAndSwap(nil, &err) && f.owns {
		f.reader.Close()
	}
}
