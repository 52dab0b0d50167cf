package templates

import (
	"bufio"
	"context"
	"fmt"
	"io"

	"github.com/bufsmith/bufsmith/core"
)

// A StreamReader is a [bufio.Reader] on pooled memory, which it holds only while it has bytes. It has
// every method of that, with the same results, and also reads numbers, owned buffers and frames.
//
// Its buffer grows as a call needs, up to a maximum; past that the error is both [ErrTooLarge] and
// [bufio.ErrBufferFull]. A slice that it returns is borrowed until the next call that reads. No byte
// is lost to a timeout or to [ErrOutOfMemory], so a call that fails with one may be made again.
//
// One goroutine at a time may use it, and must Close it. It gives its memory back by itself at the
// end of input.
type StreamReader struct {
	_    noCopy
	buf  []byte // buf[r:w] is buffered
	r, w int
	last int   // for unreading: -1, or the last byte and, above it, the size of the rune that it ended
	max  int   // the most bytes that a call may need together
	err  error // to return once, after what is buffered
	base int64 // the position of buf[0] in the stream

	*source // own, or a Receiver's
	own     source
	readerMemory

	flush   func() error
	onReady func(uintptr) bool // r.readReady, bound once
	limit   int                // on what the read in progress may leave buffered
	private bool               // it belongs to the framer of a Receiver
	closed  bool
}

const (
	defaultMaxSize = 1 << 20
	leastMaxSize   = 16 // as in bufio
)

var (
	errBufferFull   = fmt.Errorf("%w for the reader's maximum size (%w)", ErrTooLarge, bufio.ErrBufferFull)
	errStreamClosed = fmt.Errorf("%w: the stream is closed", ErrClosed)
)

// NewReader returns a reader of r, which holds no memory yet. The caller must close it.
func (a *PooledAllocator) NewReader(r io.Reader) *StreamReader {
	s := &StreamReader{readerMemory: readerMemory{allocator: a}}
	s.Reset(r)
	return s
}

// Reset drops what is buffered and turns to another source, even after Close. It keeps the
// settings. A zero StreamReader gets its memory from [Default].
func (r *StreamReader) Reset(source io.Reader) {
	if source == io.Reader(r) {
		return
	}
	if r.allocator == nil {
		r.allocator = Default()
	}
	if r.onReady == nil {
		r.onReady = r.readReady
	}
	if r.max == 0 {
		r.max = defaultMaxSize
	}
	r.release()
	r.base++ // so that no framer takes the new bytes for those it has seen
	r.own = newSource(source, AdaptiveSizer{least: 512, guess: 4096, most: maxUpFront})
	if r.own.raw == nil {
		r.own.sizer.most /= 2 // what stays in the processor's first cache; a socket gains more by fewer calls
	}
	r.source, r.last, r.err, r.closed, r.flowing = &r.own, -1, nil, false, false
}

// Close releases the reader's memory, and later reads give [ErrClosed]. It leaves the source open,
// and returns nil.
func (r *StreamReader) Close() error {
	r.release()
	r.last, r.err, r.closed = -1, nil, true
	return nil
}

// SetMaxSize sets the most bytes that a call may need buffered together: 1 MiB by default, and
// at least 16. A framer's own maximum overrides it.
func (r *StreamReader) SetMaxSize(n int) { r.max = min(max(n, leastMaxSize), core.MaxCapacity) }

// SetContext makes the reader wait at the allocator's cap, in its turn, until ctx ends. The call then fails
// with the context's error, and no byte is lost. With nil, the default, it fails at once with
// [ErrOutOfMemory]. The reader holds no pooled memory while it waits. ctx has no effect on reads of
// the source.
func (r *StreamReader) SetContext(ctx context.Context) { r.ctx = ctx }

// SetFlush makes the reader call flush before each read of its source, and fail with its error. A
// server passes its writer's Flush: its answers then go out together, and always before it waits.
func (r *StreamReader) SetFlush(flush func() error) { r.flush = flush }

// Size returns the maximum size, which is the most that Peek can return.
func (r *StreamReader) Size() int { return r.max }

// Buffered returns the number of bytes that can be read without going to the source.
func (r *StreamReader) Buffered() int { return r.w - r.r }

// position returns that of the next byte in the stream.
func (r *StreamReader) position() int64 { return r.base + int64(r.r) }

// atEOF reports whether the input ends with what is buffered.
func (r *StreamReader) atEOF() bool {
	return r.err != nil && r.err == io.EOF //nolint:errorlint // one that wraps it is a failure of its own
}

func (r *StreamReader) takeError() (err error) {
	if err, r.err = r.err, nil; r.r == r.w && r.pooled() {
		r.release() // nothing is on loan, and the caller may be back late or never
	}
	return err
}

// require waits until n bytes are buffered. Like [io.ReadFull], it returns io.EOF only if there are none.
func (r *StreamReader) require(n int) error {
	switch {
	case n < 0:
		return errNegativeRead
	case n > r.max:
		return errBufferFull
	}
	for r.last = -1; r.Buffered() < n; r.fill(n, n) {
		if r.err != nil {
			return r.cutShort()
		}
	}
	return nil
}

// cutShort returns the error that has stopped a caller who needs more than is buffered.
func (r *StreamReader) cutShort() error {
	err := r.takeError()
	if err == io.EOF && r.r < r.w { //nolint:errorlint // one that wraps it is a failure of its own
		return io.ErrUnexpectedEOF
	}
	return err
}

// Next waits for n bytes, consumes them, and lends them. On an error it consumes nothing. At the end
// of input that is [io.EOF] if no byte is left, and otherwise [io.ErrUnexpectedEOF].
func (r *StreamReader) Next(n int) ([]byte, error) {
	return inline2(func() ([]byte, error) {
		if uint(n) > uint(r.w-r.r) {
			if err := r.require(n); err != nil {
				return nil, err
			}
		}
		p := r.buf[r.r:][:n:n]
		r.r += n
		r.last = -1
		return p, nil
	})
}

// ReadRetainedSlice is Next into a buffer that the caller must release. A large one is a view of
// the reader's memory, and a small one a copy, so that it keeps at most twice its size alive.
func (r *StreamReader) ReadRetainedSlice(n int) (b PooledDirectByteBuf, err error) {
	if uint(n) > uint(r.w-r.r) {
		err = r.require(n)
	}
	if err == nil {
		b, err = r.retain(r.r, n)
	}
	if err == nil {
		r.r += n
		r.last = -1
	}
	return b, err
}

// ReadUvarint waits for an unsigned varint, as in [encoding/binary], and consumes it. It returns
// [ErrOutOfRange] if that overflows, and is otherwise like Next.
func (r *StreamReader) ReadUvarint() (uint64, error) {
	return inline2(func() (uint64, error) {
		if r.r < r.w && r.buf[r.r] < 0x80 {
			r.r++
			r.last = -1
			return uint64(r.buf[r.r-1]), nil
		}
		return r.readLongUvarint()
	})
}

func (r *StreamReader) readLongUvarint() (uint64, error) {
	for {
		v, n, err := uvarint(r.buf[r.r:r.w])
		if n > 0 {
			r.r, r.last = r.r+n, -1
			return v, nil
		}
		if err == nil {
			err = r.require(r.Buffered() + 1)
		}
		if err != nil {
			return 0, err
		}
	}
}

// ReadVarint is ReadUvarint for a signed, zigzag-encoded varint.
func (r *StreamReader) ReadVarint() (int64, error) {
	return inlineOuter2(func() (int64, error) {
		v, err := r.ReadUvarint()
		return unzigzag(v), err
	})
}
