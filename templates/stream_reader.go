package templates

import (
	"bufio"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"sync/atomic"

	"github.com/bufsmith/bufsmith/core"
)

// A StreamReader is a buffered reader that holds memory only while it has bytes. It has every method of
// [bufio.Reader], and also reads numbers, frames, and buffers that the caller owns.
//
// A slice that it returns is lent. As in bufio, the slice lasts until the reader next goes to its source,
// or until Trim, Reset or Close. After that it may show another stream's bytes.
//
// A reader works in Go memory, so it may be dropped like any other value. The exception is a reader from
// NewReader that is in the middle of more than 64 KiB, which it keeps in pooled memory: see Close.
//
// One goroutine at a time may use a reader, but any may call Close. The source, the flush function and a
// destination may call back into it.
type StreamReader struct {
	_    noCopy
	buf  []byte // buf[r:w] is buffered
	r, w int
	max  int   // the most bytes that a call may need together
	last int64 // for unreading: -1, or from the bottom the last byte, and the size and value of its rune
	gate gate

	lent, out bool // see readerMemory
	sized     bool // it is from NewReaderSize
	zero      bool // Config.ZeroOnRelease

	err    error // from the source, to return once after what is buffered
	base   int64 // the position of buf[0]; no position ever stands for two different bytes
	memory readerMemory
	source source

	resets   uint32
	flushing bool
	flush    func() error

	allocator *PooledAllocator
	site      core.Site                          // that made the reader, which a leak is blamed on
	ctx       context.Context                    // nil if the reader does not wait for memory
	endWait   atomic.Pointer[context.CancelFunc] // for Close, while it does
}

const (
	defaultMaxSize = 1 << 20
	leastMaxSize   = 16 // as in bufio
)

var (
	errBufferFull   = fmt.Errorf("%w for the reader's maximum size (%w)", ErrTooLarge, bufio.ErrBufferFull)
	errStreamClosed = fmt.Errorf("%w: the stream is closed", ErrClosed)
)

// NewReader returns a reader of r whose buffer grows as a call needs, up to the size that SetMaxSize sets.
// Close it if a call may need more than 64 KiB.
//
// Its results are those of a [bufio.Reader] of that size, with these differences:
//
//   - Past the maximum, the error wraps both [ErrTooLarge] and [bufio.ErrBufferFull]. Test it with [errors.Is].
//   - It chooses the size of each read, so Read and Buffered may give other counts.
//   - Beyond 64 KiB a call may fail with [ErrOutOfMemory]. It then consumes nothing, and may be made again.
//   - A source that returns an impossible count causes an error and no panic, and Read retries an empty read.
//   - WriteTo returns an error that the source has already given, where bufio may drop it.
//
// [PooledAllocator.NewReaderSize] has none of these differences.
func (a *PooledAllocator) NewReader(r io.Reader) *StreamReader {
	return a.newReader(r, a.direct.pool.Site())
}

func (a *PooledAllocator) newReader(r io.Reader, site core.Site) *StreamReader {
	s := &StreamReader{allocator: a, zero: a.direct.pool.ZeroOnRelease(), max: defaultMaxSize, site: site}
	s.Reset(r)
	return s
}

// NewReaderSize returns a reader of r that behaves as one from [bufio.NewReaderSize] does. It buffers at most
// size bytes, or 16 if that is more, and past that its error is [bufio.ErrBufferFull] itself.
//
// It holds memory only while it has bytes, so a large size costs an idle connection nothing. It never holds
// pooled memory, and needs no Close.
func (a *PooledAllocator) NewReaderSize(r io.Reader, size int) *StreamReader {
	s := &StreamReader{allocator: a, zero: a.direct.pool.ZeroOnRelease(), max: max(size, leastMaxSize), sized: true}
	s.Reset(r)
	return s
}

// Reset drops what is buffered and turns to another source, even after Close. It keeps the
// settings. A zero StreamReader becomes one from the NewReader of [Default].
func (r *StreamReader) Reset(to io.Reader) {
	if self, ok := to.(*StreamReader); ok && self == r {
		return
	}
	if r.allocator == nil {
		r.allocator = Default()
		r.zero, r.site = r.allocator.direct.pool.ZeroOnRelease(), r.allocator.direct.pool.Site()
		if r.max == 0 {
			r.max = defaultMaxSize
		}
	}
	r.reopen()
	r.buf, r.base, r.resets, r.last, r.err = noBytes, r.base+1, r.resets+1, -1, nil
	r.source = source{r: to, sizer: AdaptiveSizer{least: plainRead, guess: plainRead, most: maxBlock}}
	if r.sized {
		r.source.sizer.most = max(r.max, maxBlock)
	}
}

// Close ends every loan, and makes later calls fail with [ErrClosed]. It leaves the source open, and
// returns nil.
//
// Close is needed only to release the pooled memory of a reader from NewReader that has had more than 64 KiB
// in hand, and to clear the last bytes under Config.ZeroOnRelease.
//
// Any goroutine may call it, also during a Read or a call that is blocked. It does not wait, and cannot
// interrupt the source: the blocked call fails once the source returns, and then gives up the memory.
func (r *StreamReader) Close() error {
	if r.gate.shut() {
		r.finishClose()
	} else if end := r.endWait.Load(); end != nil {
		(*end)()
	}
	return nil
}

// Trim ends every loan, and gives up the reader's memory if nothing is buffered. Call it before parking
// a connection whose last call returned a slice, such as ReadSlice or Peek.
func (r *StreamReader) Trim() {
	if r.enter() {
		r.lent = false
		r.settle()
		r.leave()
	}
}

// Prepend copies p in front of what is buffered, so that it is read next. It is for the bytes that
// something else has read ahead, such as net/http before Hijack. They may exceed the maximum size. It ends
// no loan, and does nothing after Close.
func (r *StreamReader) Prepend(p []byte) {
	if len(p) > 0 && r.enter() {
		defer r.leave()
		r.prepend(p)
	}
}

func (r *StreamReader) prepend(p []byte) {
	r.base += int64(r.w - r.r + len(p)) // so that no framer takes these for bytes that it has seen
	r.surround(p, nil)
	r.last = -1
}

// SetMaxSize sets the most bytes that a call may need buffered together. That is 1 MiB for a reader from
// NewReader, and at least 16. A framer's own maximum overrides it.
func (r *StreamReader) SetMaxSize(n int) { r.max = min(max(n, leastMaxSize), core.MaxCapacity) }

// SetContext makes the reader wait at the allocator's cap, in its turn, until ctx ends. The call then fails
// with the context's error, and no byte is lost. With nil, the default, it fails at once with
// [ErrOutOfMemory]. ctx has no effect on reads of the source.
//
// A reader that outgrows its pooled memory keeps it while it waits for more. If such readers would hold
// half the cap they could wait for each other for good, so the call fails with ErrOutOfMemory instead.
func (r *StreamReader) SetContext(ctx context.Context) { r.ctx = ctx }

// SetFlush makes the reader call flush before it reads its source or waits for memory, and fail with its
// error. A server passes its writer's Flush: its answers then go out together, and always before it waits.
func (r *StreamReader) SetFlush(flush func() error) { r.flush = flush }

// Size returns the maximum size, which is the most that Peek can return.
func (r *StreamReader) Size() int { return r.max }

// Buffered returns the number of bytes that can be read without going to the source.
func (r *StreamReader) Buffered() int {
	if r.gate.isShut() {
		return 0
	}
	return r.w - r.r
}

// canLend reports whether n bytes can be lent at once.
func (r *StreamReader) canLend(n int) bool {
	return uint(n) <= uint(r.w-r.r) && n <= r.max && !r.gate.isShut()
}

// hasMoreThan reports whether n bytes can be consumed at once. The last byte is left to a slow path, which
// then frees the memory.
func (r *StreamReader) hasMoreThan(n int) bool { return n < r.w-r.r && !r.gate.isShut() }

// consume returns the next n buffered bytes, which cannot be unread.
func (r *StreamReader) consume(n int) []byte {
	p := r.buf[r.r:][:n:n]
	r.r, r.last = r.r+n, -1
	return p
}

// position returns that of the next byte in the stream.
func (r *StreamReader) position() int64 { return r.base + int64(r.r) }

// atEOF reports whether the input ends with what is buffered.
func (r *StreamReader) atEOF() bool {
	return r.err != nil && r.err == io.EOF //nolint:errorlint // one that wraps it is a failure of its own
}

func (r *StreamReader) takeError() (err error) {
	err, r.err = r.err, nil
	return err
}

// errFull is the error for a call that needs more than the maximum size.
func (r *StreamReader) errFull() error {
	if r.sized {
		return bufio.ErrBufferFull
	}
	return errBufferFull
}

// require waits until n bytes are buffered. Like [io.ReadFull], it returns io.EOF only if there are none.
func (r *StreamReader) require(n int) error {
	switch {
	case n < 0:
		return errNegativeRead
	case n > r.max:
		return r.errFull()
	}
	for r.w-r.r < n {
		if r.last = -1; r.err != nil {
			return r.cutShort()
		}
		if err := r.fill(n, n); err != nil {
			return err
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
		if !r.canLend(n) {
			return r.awaitNext(n)
		}
		r.lent = true
		return r.consume(n), nil
	})
}

func (r *StreamReader) awaitNext(n int) ([]byte, error) {
	if !r.enter() {
		return nil, errStreamClosed
	}
	defer r.leave()
	if err := r.require(n); err != nil {
		return nil, err
	}
	r.lent = true
	return r.consume(n), nil
}

// awaitNumber is Next for a number of n bytes, which it copies and does not lend.
func (r *StreamReader) awaitNumber(n int) (p [8]byte, err error) {
	if !r.enter() {
		return p, errStreamClosed
	}
	defer r.leave()
	if err = r.require(n); err == nil {
		copy(p[:], r.consume(n))
		r.settle()
	}
	return p, err
}

// ReadRetainedSlice is Next into a pooled buffer that the caller must release. Up to 64 KiB that is a copy.
// Beyond that, a reader from NewReader has read the bytes into pooled memory, and gives a view of it. The
// buffer keeps at most twice its size alive, unless the cap leaves no room for a copy.
func (r *StreamReader) ReadRetainedSlice(n int) (b PooledDirectByteBuf, err error) {
	if r.canLend(n) && !r.closeWouldFree() {
		if b, err = r.takeAway(r.buf[r.r:][:n], n, b); err == nil || r.ctx == nil {
			return b, err
		}
	}
	if !r.enter() {
		return b, errStreamClosed
	}
	defer r.leave()
	return r.giveAway(func() ([]byte, int, error) {
		if err := r.require(n); err != nil {
			return nil, 0, err
		}
		return r.buf[r.r:][:n], n, nil
	}, func([]byte, int) {})
}

// ReadUvarint waits for an unsigned varint, as in [encoding/binary], and consumes it. It returns
// [ErrOutOfRange] if that overflows, and is otherwise like Next.
func (r *StreamReader) ReadUvarint() (uint64, error) {
	return inline2(func() (uint64, error) {
		if r.hasMoreThan(1) && r.buf[r.r] < 0x80 {
			return uint64(r.consume(1)[0]), nil
		}
		return r.readLongUvarint()
	})
}

func (r *StreamReader) readLongUvarint() (uint64, error) {
	if r.hasMoreThan(binary.MaxVarintLen64) {
		if v, n := wordUvarint(r.buf[r.r:][:binary.MaxVarintLen64]); n > 0 {
			r.r, r.last = r.r+n, -1
			return v, nil
		}
	}
	return r.awaitUvarint()
}

func (r *StreamReader) awaitUvarint() (uint64, error) {
	if !r.gate.isShut() {
		if v, n, _ := uvarint(r.buf[r.r:r.w]); n > 0 && r.hasMoreThan(n) {
			r.consume(n)
			return v, nil
		}
	}
	if !r.enter() {
		return 0, errStreamClosed
	}
	defer r.leave()
	for {
		v, n, err := uvarint(r.buf[r.r:r.w])
		if n > 0 {
			r.consume(n)
			r.settle()
			return v, nil
		}
		if err == nil {
			err = r.require(r.w - r.r + 1)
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
