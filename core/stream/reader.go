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
	_    noCopy
	buf  []byte // buf[r:w] is buffered
	r, w int
	max  int   // the most bytes that a call may need together
	last int64 // for unreading: -1, or from the bottom the last byte, and the size and value of its rune
	gate gate

	lent, out bool
	policy    policy
	flushing  bool

	err    error // from the source, to return once after what is buffered
	base   int64 // the position of buf[0]; no position ever stands for two different bytes
	block  *block
	source source
	resets uint32
	flush  func() error

	supply *Supply
	ctx    context.Context     // nil if the reader does not wait for memory
	tab    atomic.Pointer[tab] // nil until it is needed
	ahead  int                 // bytes that follow the buffered ones, and lie in the tab's frame
}

const (
	defaultMaxSize = 1 << 20
	leastMaxSize   = 16 // as in bufio
)

// Init makes a zero Reader one of src. size is that of NewReaderSize, or 0 for NewReader.
func (r *Reader) Init(s *Supply, src io.Reader, size int) {
	if r.supply, r.policy = s, policyFor(size); s.Pool.ZeroOnRelease() {
		r.gate.narrow()
	}
	r.max = max(cmp.Or(size, r.max, defaultMaxSize), leastMaxSize)
	r.Reset(src, nil)
}

// Reset serves the generated method of that name. fallback is for a zero Reader.
func (r *Reader) Reset(to io.Reader, fallback func() *Supply) {
	if r.supply == nil {
		r.Init(fallback(), to, 0)
		return
	}
	if r.gate.reopen(); r.tab.Load() != nil {
		r.tab.Load().settle()
	}
	if len(r.buf) == minBlock && !r.out && !r.clears() { // an idle reader can afford the smallest block
		r.r, r.lent = r.w, false
	} else {
		r.release()
	}
	if r.block == nil {
		r.buf = noBytes
	}
	r.base, r.ahead, r.resets, r.last, r.err = r.base+int64(r.ahead)+1, 0, r.resets+1, -1, nil
	if r.source.reset(to); r.policy.exact {
		r.source.sizer.most = max(r.max, maxBlock)
	}
}

// Close serves the generated method of that name.
func (r *Reader) Close() {
	mustClose := r.gate.shut()
	if t := r.tab.Load(); t != nil {
		t.settle()
	}
	if mustClose {
		r.finishClose()
	}
}

// Trim serves the generated method of that name.
func (r *Reader) Trim() {
	if r.enter() {
		r.lent = false
		r.settleWithin(maxBlock)
		r.leave()
	}
}

// Prepend serves the generated method of that name.
func (r *Reader) Prepend(p []byte) {
	if len(p) > 0 && r.enter() {
		defer r.leave()
		r.prepend(p)
	}
}

func (r *Reader) prepend(p []byte) {
	r.base += int64(r.w - r.r + r.ahead + len(p)) // so that no framer takes these for bytes that it has seen
	r.surround(p, nil)
	r.last = -1
}

// SetMaxSize serves the generated method of that name.
func (r *Reader) SetMaxSize(n int) { r.max = min(max(n, leastMaxSize), core.MaxCapacity) }

// SetContext serves the generated method of that name.
func (r *Reader) SetContext(ctx context.Context) { r.ctx = ctx }

// SetFlush serves the generated method of that name.
func (r *Reader) SetFlush(flush func() error) { r.flush = flush }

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

// position returns that of the next byte in the stream.
func (r *Reader) position() int64 { return r.base + int64(r.r) }

// atEOF reports whether the input ends with what is buffered.
func (r *Reader) atEOF() bool {
	return r.err != nil && r.err == io.EOF //nolint:errorlint // one that wraps it is a failure of its own
}

func (r *Reader) takeError() (err error) {
	err, r.err = r.err, nil
	return err
}

// lend returns the next n buffered bytes as a loan, and consumes the given number.
func (r *Reader) lend(n, consumed int) []byte {
	p := r.buf[r.r:][:n:n]
	r.r, r.last, r.lent = r.r+consumed, -1, true
	return p
}

// require waits until n bytes are buffered. Like [io.ReadFull], it returns io.EOF only if there are none. For an
// owned frame it returns errStraight once the rest is better read straight into that.
func (r *Reader) require(n int, owned bool) error {
	switch {
	case n < 0:
		return errNegativeRead
	case n > r.max:
		return r.policy.errFull(r.max)
	}
	for r.w-r.r < n {
		if r.last = -1; r.err != nil {
			return r.cutShort()
		}
		if owned && r.goesStraight(n) {
			return errStraight
		}
		if err := r.fill(demand{need: n, limit: n}); err != nil {
			return err
		}
	}
	return nil
}

// cutShort returns the error that has stopped a caller who needs more than is buffered.
func (r *Reader) cutShort() error {
	err := r.takeError()
	if err == io.EOF && r.r < r.w { //nolint:errorlint // one that wraps it is a failure of its own
		return io.ErrUnexpectedEOF
	}
	return err
}

// Next serves the generated method of that name.
func (r *Reader) Next(n int) ([]byte, error) {
	return inline2(func() ([]byte, error) {
		if !r.canLend(n) {
			return r.awaitNext(n)
		}
		return r.lend(n, n), nil
	})
}

func (r *Reader) awaitNext(n int) ([]byte, error) {
	if !r.enter() {
		return nil, errClosed
	}
	defer r.leave()
	if err := r.require(n, false); err != nil {
		return nil, err
	}
	return r.lend(n, n), nil
}

// AwaitNumber is Next for a number of n bytes, which it copies and does not lend.
func (r *Reader) AwaitNumber(n int) (p [8]byte, err error) {
	if !r.enter() {
		return p, errClosed
	}
	defer r.leave()
	if err = r.require(n, false); err == nil {
		copy(p[:], r.Consume(n))
		r.settle()
	}
	return p, err
}

// AwaitUvarint consumes an unsigned varint.
func (r *Reader) AwaitUvarint() (uint64, error) {
	if !r.enter() {
		return 0, errClosed
	}
	defer r.leave()
	for {
		v, n, err := uvarint(r.buf[r.r:r.w])
		if n > 0 {
			r.Consume(n)
			r.settle()
			return v, nil
		}
		if err == nil {
			err = r.require(r.w-r.r+1, false)
		}
		if err != nil {
			return 0, err
		}
	}
}

// uvarint decodes the front of p. If that is incomplete, n is 0 and there is no error.
func uvarint(p []byte) (v uint64, n int, err error) {
	if v, n = binary.Uvarint(p); n < 0 || n == 0 && len(p) >= binary.MaxVarintLen64 {
		return 0, 0, errVarintOverflow
	}
	return v, n, nil
}
