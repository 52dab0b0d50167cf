package stream

import (
	"cmp"
	"context"
	"encoding/binary"
	"io"
	"sync/atomic"

	"github.com/bufsmith/bufsmith/core"
)

// A Reader is the engine of a StreamReader. reader_memory.go has the states of its memory.
type Reader struct {
	buf  []byte // buf[r:w] is buffered
	r, w int
	max  int   // the most bytes that a call may need together
	last int64 // for unreading: -1, or from the bottom the last byte, and the size and value of its rune
	gate gate

	lent     bool
	sized    bool // see policy.go
	flushing bool

	err    error // from the source, to return once after what is buffered
	base   int64 // the position of buf[0]; no position ever stands for two different bytes
	block  *block
	source source
	resets uint32

	supply *Supply
	tab    atomic.Pointer[tab] // nil until it is needed
	ahead  int                 // bytes that follow the buffered ones, and lie in the tab's frame

	Flush   func() error    // from SetFlush, or nil
	Context context.Context // from SetContext, or nil if the reader does not wait for memory
}

const (
	defaultMaxSize = 1 << 20
	leastMaxSize   = 16 // as in bufio
)

// Init makes a zero Reader one of src. size is that of NewReaderSize, or 0 for NewReader.
func (r *Reader) Init(s *Supply, src io.Reader, size int) {
	if r.release(); s.Pool.ZeroOnRelease() {
		r.gate.set(narrowBit)
	}
	r.supply, r.sized, r.buf, r.max = s, size > 0, noBytes, max(cmp.Or(size, r.max, defaultMaxSize), leastMaxSize)
	r.Reset(src, nil)
}

// Reset serves the generated method of that name. fallback is for a zero Reader.
func (r *Reader) Reset(to io.Reader, fallback func() *Supply) {
	if r.supply == nil {
		r.Init(fallback(), to, 0)
		return
	}
	r.gate.reopen()
	r.closeTab()
	if r.r, r.lent = r.w, false; len(r.buf) != minBlock || r.block == nil || r.clears() { // an idle reader can afford the smallest block
		r.release()
	}
	r.base, r.ahead, r.resets, r.last, r.err = r.base+int64(r.ahead)+1, 0, r.resets+1, -1, nil
	r.source = source{r: to, sizer: Sizer{least: plainRead, guess: plainRead, most: maxBlock}}
}

// Close serves the generated method of that name.
func (r *Reader) Close() {
	if r.gate.enter() {
		r.gate.set(shutBit)
		r.closeTab()
		r.leave(true)
	}
}

// enter begins a call that has left its fast path, and returns what the call must pass to leave. To the call, a closed reader is one
// that has nothing buffered, whose source has failed with errClosed, and whose block is on loan and so must be left alone.
func (r *Reader) enter() (inside bool) {
	if r.gate.isWide() {
		return false
	}
	if inside = r.clears() && r.gate.enter(); !inside {
		r.r, r.last, r.lent, r.err = r.w, -1, true, errClosed
	}
	return inside
}

// leave ends a call. A closed reader goes on pointing at its block, and leaves that to the collector.
func (r *Reader) leave(inside bool) {
	if inside && r.gate.leave() && r.clears() {
		core.Clear(r.buf)
	}
}

// orClosed returns errClosed if the reader has been closed, and otherwise err.
func (r *Reader) orClosed(err error) error {
	if r.gate.isShut() {
		return errClosed
	}
	return err
}

// Trim serves the generated method of that name.
func (r *Reader) Trim() {
	defer r.leave(r.enter())
	r.lent = r.gate.isShut() // see enter
	r.settleWithin(maxBlock)
}

// Prepend serves the generated method of that name.
func (r *Reader) Prepend(p []byte) {
	defer r.leave(r.enter())
	if len(p) > 0 && !r.gate.isShut() {
		r.base, r.last = r.base+int64(r.w-r.r+r.ahead+len(p)), -1 // so that no framer takes these for bytes that it has seen
		r.surround(p, nil)
	}
}

// SetMaxSize serves the generated method of that name.
func (r *Reader) SetMaxSize(n int) { r.max = min(max(n, leastMaxSize), core.MaxCapacity) }

// Size serves the generated method of that name.
func (r *Reader) Size() int { return r.max }

// Buffered serves the generated method of that name.
func (r *Reader) Buffered() int {
	if r.gate.isShut() {
		return 0
	}
	return r.w - r.r + r.ahead
}

// canLend reports whether n bytes can be lent at once.
func (r *Reader) canLend(n int) bool {
	return uint(n) <= uint(r.w-r.r) && n <= r.max && r.gate.isWide()
}

// HasMoreThan reports whether n bytes can be consumed at once. The last byte is left to a slow path, which
// then frees the memory.
func (r *Reader) HasMoreThan(n int) bool { return n < r.w-r.r && r.gate.isWide() }

// Ahead returns the next n buffered bytes, for a caller that has asked HasMoreThan.
func (r *Reader) Ahead(n int) []byte { return r.buf[r.r:][:n] }

// Consume returns the next n buffered bytes, which cannot be unread.
func (r *Reader) Consume(n int) []byte {
	p := r.buf[r.r:][:n:n]
	r.r, r.last = r.r+n, -1
	return p
}

// lend returns p as a loan, and consumes n bytes.
func (r *Reader) lend(p []byte, n int) []byte {
	r.r, r.last, r.lent = r.r+n, -1, true
	return p[:len(p):len(p)]
}

// position returns that of the next byte in the stream.
func (r *Reader) position() int64 { return r.base + int64(r.r) }

// isEOF is false for an error that wraps io.EOF, which is a failure of its own.
func isEOF(err error) bool { return err != nil && err == io.EOF } //nolint:errorlint // as it says

func (r *Reader) takeError() (err error) {
	err, r.err = r.err, nil
	return err
}

// require waits until n bytes are buffered, or for an owned frame until the rest is better read straight into that. Like
// [io.ReadFull], it returns io.EOF only if there are none.
func (r *Reader) require(n int, owned bool) (err error) {
	switch {
	case r.gate.isShut() || n < 0:
		return r.orClosed(errNegativeRead)
	case n > max(r.max, leastMaxSize):
		return r.errFull()
	}
	for err == nil && r.w-r.r < n && (!owned || !r.goesStraight(n)) {
		if r.err == nil {
			err = r.fill(demand{need: n, limit: n})
		} else if err = r.takeError(); isEOF(err) && r.r < r.w {
			err = io.ErrUnexpectedEOF
		}
	}
	return err
}

// Next serves the generated method of that name.
func (r *Reader) Next(n int) ([]byte, error) {
	return inline2(func() ([]byte, error) {
		if !r.canLend(n) {
			return r.awaitNext(n)
		}
		return r.lend(r.Ahead(n), n), nil
	})
}

func (r *Reader) awaitNext(n int) (p []byte, err error) {
	defer r.leave(r.enter())
	if err = r.require(n, false); err == nil {
		p = r.lend(r.Ahead(n), n)
	}
	return p, err
}

// AwaitNumber is Next for a number of n bytes, which it copies and does not lend.
func (r *Reader) AwaitNumber(n int) (p [8]byte, err error) {
	defer r.leave(r.enter())
	if err = r.require(n, false); err == nil {
		copy(p[:], r.Consume(n))
		r.settle()
	}
	return p, err
}

// AwaitUvarint consumes an unsigned varint.
func (r *Reader) AwaitUvarint() (v uint64, err error) {
	defer r.leave(r.enter())
	for n := 0; n == 0 && err == nil; {
		if v, n, err = uvarint(r.buf[r.r:r.w]); n > 0 {
			r.Consume(n)
			r.settle()
		} else if err == nil {
			err = r.require(r.w-r.r+1, false)
		}
	}
	return v, err
}

// uvarint decodes the front of p. If that is incomplete, n is 0 and there is no error.
func uvarint(p []byte) (v uint64, n int, err error) {
	if v, n = binary.Uvarint(p); n < 0 || n == 0 && len(p) >= binary.MaxVarintLen64 {
		return 0, 0, errVarintOverflow
	}
	return v, n, nil
}
