package stream

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/bufsmith/bufsmith/core"
)

var (
	errClosed         = fmt.Errorf("%w: the stream is closed", core.ErrClosed)
	errFramerClosed   = fmt.Errorf("%w: the framer is closed", core.ErrClosed)
	errCloseOverlaps  = fmt.Errorf("%w: another call of the writer is under way, and will finish closing it", core.ErrInUse)
	errWouldDeadlock  = fmt.Errorf("%w: readers that wait for more already hold too much of the cap", core.ErrOutOfMemory)
	errNegativeRead   = fmt.Errorf("%w: the size to read is negative", core.ErrOutOfRange)
	errNilSource      = fmt.Errorf("%w: the source is nil", core.ErrOutOfRange)
	errNilDestination = fmt.Errorf("%w: the destination is nil", core.ErrOutOfRange)
	errVarintOverflow = fmt.Errorf("%w: varint overflows 64 bits", core.ErrOutOfRange)
	errWritePanicked  = errors.New("bytebuf: the destination's Write has panicked")
	errCalledBack     = errors.New("bytebuf: the split function has read from its own reader")
)

// checkRange returns an error unless low ≤ n ≤ high.
func checkRange(what string, n, low, high int) error {
	if low <= n && n <= high {
		return nil
	}
	return fmt.Errorf("%w: %s is %d; it must be %d to %d", core.ErrOutOfRange, what, n, low, high)
}

func frameTooLarge(problem string, limit int) error {
	return fmt.Errorf("%w: %s the maximum frame size, %d (%w)", core.ErrTooLarge, problem, limit, bufio.ErrBufferFull)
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
