package stream

import (
	"bufio"
	"errors"
	"fmt"

	"github.com/bufsmith/bufsmith/core"
)

var (
	errClosed         = fmt.Errorf("%w: the stream is closed", core.ErrClosed)
	errNegativeRead   = fmt.Errorf("%w: the size to read is negative", core.ErrOutOfRange)
	errNilSource      = fmt.Errorf("%w: the source is nil", core.ErrOutOfRange)
	errNilDestination = fmt.Errorf("%w: the destination is nil", core.ErrOutOfRange)
	errVarintOverflow = fmt.Errorf("%w: varint overflows 64 bits", core.ErrOutOfRange)
	errWritePanicked  = errors.New("bytebuf: the destination's Write has panicked")
)

func outOfRange(what string, n, low, high int) error {
	return fmt.Errorf("%w: %s is %d; it must be %d to %d", core.ErrOutOfRange, what, n, low, high)
}

// A fullError is for a call that needs more than a reader's maximum size, which is its value.
type fullError int

func (e fullError) Error() string {
	return fmt.Sprintf("%v for the reader's maximum size of %d bytes, which SetMaxSize sets (%v)", core.ErrTooLarge, int(e), bufio.ErrBufferFull)
}

func (fullError) Unwrap() []error { return []error{core.ErrTooLarge, bufio.ErrBufferFull} }
