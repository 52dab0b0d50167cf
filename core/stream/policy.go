package stream

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/bufsmith/bufsmith/core"
)

// This file is all that differs between a stream that was given a size, which does as bufio does, and one that was not.
// No other file looks at which a stream is.

const noLimit = math.MaxInt

// readLimit returns the most that a read may bring the buffered bytes to. Without one the block follows the demand.
func (r *Reader) readLimit() int {
	if r.sized {
		return r.max
	}
	return noLimit
}

// isCapped reports whether the reader's large blocks are charged. bufio's could not fail.
func (r *Reader) isCapped() bool { return !r.sized && r.supply != nil && r.supply.Pool.Capped() }

// persists reports whether Read tries again after a read that brings nothing, and WriteTo returns an error that is pending.
func (r *Reader) persists() bool { return !r.sized }

// errFull is the error for a call that needs more than the maximum size.
func (r *Reader) errFull() error {
	if r.sized {
		return bufio.ErrBufferFull
	}
	return fmt.Errorf("%w for the reader's maximum size of %d bytes, which SetMaxSize sets (%w)", core.ErrTooLarge, r.max, bufio.ErrBufferFull)
}

// badCount is for a Read that has returned an impossible count.
func (r *Reader) badCount(n, room int) error {
	switch {
	case !r.sized:
		return checkRange("the count from Read", n, 0, room)
	case n < 0:
		panic(errors.New("bufio: reader returned negative count from Read"))
	}
	panic(errors.New("bufio: reader returned a count from Read that is larger than the buffer"))
}

// writeOut passes buffered bytes to a destination. bufio allows a short write, and would try an empty one for ever.
func (r *Reader) writeOut(w io.Writer, p []byte) (int, error) {
	if !r.sized {
		return WriteOnce(w, p)
	}
	n, err := w.Write(p)
	if n < 0 {
		panic(errors.New("bufio: writer returned negative count from Write"))
	}
	return checkWrite(n, 1, len(p), err)
}

// turnTo gives the writer its destination. One that was given a size shapes its writes to no transport.
func (w *Writer) turnTo(to io.Writer) {
	if w.w, w.transport, w.err = to, unknown, nil; !w.sized {
		if w.transport, w.size = unexamined, maxRecord; to == nil {
			w.err = errNilDestination
		}
	}
}

// readLimit returns the most that ReadFrom may take from its source while it keeps the bytes.
func (w *Writer) readLimit() int {
	if w.sized {
		return w.size
	}
	return noLimit
}

// leastQueued returns the size from which an appended piece is better queued than copied. A large buffer takes many pieces
// of a few KiB, and copying those costs less than counting their references and giving the kernel a list of them.
func (w *Writer) leastQueued() int {
	if w.sized {
		return min(max(w.size/8, smallPiece), maxRecord)
	}
	return smallPiece
}

// overflow takes some of p, which is more than fits, and returns how much. isString says that p is the bytes of a string.
func (w *Writer) overflow(p []byte, isString bool) int {
	_, takesStrings := w.w.(io.StringWriter)
	switch {
	case !w.sized:
		return w.overflowShaped(p)
	case w.Buffered() > 0 || isString && !takesStrings:
		return w.topUp(p)
	}
	return w.send(p, func(to io.Writer, p []byte) (n int, err error) {
		if isString {
			n, err = io.WriteString(to, core.BytesString(p))
		} else {
			n, err = to.Write(p)
		}
		return checkWrite(n, 1, len(p), err)
	})
}
