package templates

import (
	"fmt"
	"io"

	"github.com/bufsmith/bufsmith/core"
)

// A fault is what an accessor panics with. It is a plain value because a call to
// build an error would cost the accessor most of its inlining budget.
type fault struct {
	h                     *core.Header
	index, size, capacity int
	live                  bool
}

func (f fault) Error() string { return f.Unwrap().Error() }

func (f fault) Unwrap() error {
	if !f.live {
		return f.h.Released()
	}
	return fmt.Errorf("%w: %d bytes at index %d, with capacity %d", ErrOutOfRange, f.size, f.index, f.capacity)
}

// checkRange panics unless n bytes from index i lie within a capacity.
func checkRange(i, n, capacity int) {
	if i < 0 || n < 0 || n > capacity-i {
		panic(fault{nil, i, n, capacity, true})
	}
}

func outOfRange(what string, n, low, high int) error {
	return fmt.Errorf("%w: %s is %d; it must be %d to %d", ErrOutOfRange, what, n, low, high)
}

var (
	errNegativeOffset = fmt.Errorf("%w: negative offset", ErrOutOfRange)
	errNegativeRead   = fmt.Errorf("%w: the size to read is negative", ErrOutOfRange)
	errNilSource      = fmt.Errorf("%w: the source is nil", ErrOutOfRange)
	errNilDestination = fmt.Errorf("%w: the destination is nil", ErrOutOfRange)
	errVarintOverflow = fmt.Errorf("%w: varint overflows 64 bits", ErrOutOfRange)
)

func badIndexes(r, w, capacity int) error {
	return fmt.Errorf("%w: want 0 ≤ reader index (%d) ≤ writer index (%d) ≤ capacity (%d)", ErrOutOfRange, r, w, capacity)
}

// cannotRead returns the error for a read of n bytes that are not there.
func cannotRead(n int) error {
	if n < 0 {
		return errNegativeRead
	}
	return io.ErrUnexpectedEOF
}
