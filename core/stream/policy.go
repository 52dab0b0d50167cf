package stream

import (
	"bufio"
	"errors"
	"io"
)

// A policy is all that differs between a stream that was given a size and one that was not. The size itself is only a
// limit. The zero policy is that of a stream that was given none.
type policy struct {
	// exact makes reads and writes of the sizes that bufio would, wherever the other end could tell the difference.
	exact bool

	// plain answers as bufio does to a source or a destination that misbehaves, and to a call that needs too much.
	plain bool

	// free keeps a reader's large blocks from counting against the cap, as bufio's could not fail.
	free bool
}

func policyFor(size int) policy { return policy{exact: size > 0, plain: size > 0, free: size > 0} }

// These are what bufio panics with.
var (
	errNegativeCount = errors.New("bufio: reader returned negative count from Read")
	errNegativeWrite = errors.New("bufio: writer returned negative count from Write")
	errExcessCount   = errors.New("bufio: reader returned a count from Read that is larger than the buffer")
)

// errFull is the error for a call that needs more than a maximum size.
func (p policy) errFull(size int) error {
	if p.plain {
		return bufio.ErrBufferFull
	}
	return fullError(size)
}

// badCount is for a Read that has returned an impossible count.
func (p policy) badCount(n, room int) error {
	switch {
	case !p.plain:
		return outOfRange("the count from Read", n, 0, room)
	case n < 0:
		panic(errNegativeCount)
	default:
		panic(errExcessCount)
	}
}

// write passes buffered bytes to a destination. bufio allows a short write, and panics on an impossible count.
func (p policy) write(w io.Writer, bytes []byte) (int, error) {
	if !p.plain {
		return WriteOnce(w, bytes)
	}
	n, err := w.Write(bytes)
	switch {
	case n < 0:
		panic(errNegativeWrite)
	case n == 0 && err == nil:
		err = io.ErrShortWrite // bufio would try for ever
	}
	return len(bytes[:n:len(bytes)]), err
}
