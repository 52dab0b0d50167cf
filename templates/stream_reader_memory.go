package templates

import (
	"context"
	"errors"
	"sync"

	"github.com/bufsmith/bufsmith/core"
)

// readerMemory is where a StreamReader's bytes are. While data flows that is a pooled buffer, and
// the reader never waits in one that is empty:
//
//   - A socket is read only when it is ready, and the buffer goes back whenever it is not.
//   - Any other source may block, so a wait is a read into small. If that comes back full there is
//     probably more, but only probably. So if the reader is empty again by then, it reads into a
//     block of Go memory, and goes on in a pooled buffer once it has part of something.
//
// Go memory also takes the bytes that are left at the end of input, or at the cap.
type readerMemory struct {
	allocator *PooledAllocator
	ctx       context.Context     // nil if the reader does not wait for memory
	buffer    PooledDirectByteBuf // the zero handle if there is none
	lent      bool                // it has views, so what has been consumed must stay
	block     *[maxRecord]byte
	flowing   bool      // the last read filled small
	small     [113]byte // an odd size, which few messages fill exactly
}

var readerBlocks = sync.Pool{New: func() any { return new([maxRecord]byte) }}

const (
	// maxUpFront is the most that is reserved for a length until as much has come.
	maxUpFront = 64 << 10

	cacheLine = 64
)

func (m *readerMemory) pooled() bool { return m.buffer.h != nil }

// release drops what is buffered, and gives up its memory.
func (r *StreamReader) release() {
	r.r = r.w
	r.moveTo(nil, 0, PooledDirectByteBuf{})
}

// moveTo puts the buffered bytes at index i of buf, which is the memory of b or else Go memory,
// and gives up the old.
func (r *StreamReader) moveTo(buf []byte, i int, b PooledDirectByteBuf) {
	core.Copy(buf[i:], r.buf[r.r:r.w])
	if r.pooled() {
		r.buffer.Release()
	} else if len(r.buf) > 0 && r.allocator.direct.pool.ZeroOnRelease() && (len(buf) == 0 || &buf[0] != &r.buf[0]) {
		core.Clear(r.buf)
	}
	if r.block != nil {
		readerBlocks.Put(r.block)
	}
	r.rebase(i)
	r.buf, r.buffer, r.lent, r.block = buf, b, false, nil
}

// evacuate moves the buffered bytes to Go memory of at least size bytes.
func (r *StreamReader) evacuate(size int) {
	switch {
	case size <= len(r.small):
		r.moveTo(r.small[:], 0, PooledDirectByteBuf{})
	case r.pooled() || size > len(r.buf)-r.r:
		r.moveTo(make([]byte, size), 0, PooledDirectByteBuf{})
	}
}

// fill makes one read, or sets r.err. The caller needs more bytes than are buffered: at least
// need, and at most limit.
func (r *StreamReader) fill(need, limit int) {
	if r.err = r.beforeRead(); r.err != nil {
		return
	}
	r.limit = max(limit, r.max)
	switch {
	case r.r < r.w:
		r.err = r.makeRoom(need, limit)
	case r.raw != nil: // readReady finds the memory
	case r.private || r.transport == messages:
		r.err = r.startBuffer()
	default:
		r.startSmall()
	}
	switch {
	case r.err != nil:
	case r.raw == nil:
		p := r.room()
		n, err := r.read(p)
		r.filled(p, n, err)
	default:
		if err := r.await(r.onReady); err != nil {
			r.err = err
		}
	}
	switch n := r.Buffered(); {
	case n == 0:
		r.release()
	case r.atEOF() && n <= maxUpFront && !r.private:
		r.evacuate(n) // the caller may take these on loan, and never call again
	}
}

func (r *StreamReader) beforeRead() error {
	switch {
	case r.closed:
		return errStreamClosed
	case r.source == nil || r.source.r == nil:
		return errNilSource
	case r.flush == nil:
		return nil
	}
	if r.r == r.w && (r.lent || len(r.buf) > maxUpFront) {
		r.release() // flushing may block too
	}
	return r.flush()
}

// readDirectly is one read into the caller's memory, with nothing buffered.
func (r *StreamReader) readDirectly(p []byte) (n int, err error) {
	r.release()
	if err = r.beforeRead(); err == nil {
		n, err = readOnce(r.source.r, p)
		r.base += int64(n)
	}
	return n, err
}

// readReady reads what the socket has. It returns false to wait for more.
func (r *StreamReader) readReady(fd uintptr) (done bool) {
	if r.r == r.w {
		if r.err = r.startBuffer(); r.err != nil {
			return true
		}
	}
	p := r.room()
	n, done, err := r.readNow(fd, p)
	if done {
		r.filled(p, n, err)
	} else if r.r == r.w {
		r.release()
	}
	return done
}

// room returns what the next read may fill.
func (r *StreamReader) room() []byte {
	end := len(r.buf)
	if r.transport != messages {
		end = r.r + min(end-r.r, r.limit)
	}
	return r.buf[r.w:end:end]
}

// filled notes a read of n bytes into p.
func (r *StreamReader) filled(p []byte, n int, err error) {
	r.w, r.err = r.w+n, err
	if r.flowing = n == len(p) && len(r.buf) == len(r.small); n == len(p) && n >= r.sizer.Guess()/2 {
		n = r.sizer.Guess() // the room was all that held it back
	}
	if n > 0 && r.pooled() {
		r.sizer.Record(n)
	}
}

// startSmall gives a reader that has nothing buffered Go memory to wait in.
func (r *StreamReader) startSmall() {
	if r.release(); r.flowing {
		r.block = readerBlocks.Get().(*[maxRecord]byte)
		r.buf = r.block[:]
	} else {
		r.buf = r.small[:]
	}
}

// startBuffer gives a reader that has nothing buffered a pooled buffer or, at the cap, Go memory.
// It never waits, since that may be for a socket which has nothing.
func (r *StreamReader) startBuffer() error {
	size := r.readSize()
	if r.reusable(size) {
		r.compact(0)
		return nil
	}
	r.release()
	b, err := r.allocator.DirectBuffer(size)
	switch {
	case err == nil:
		r.moveTo(b.h.Data, 0, b)
	case !errors.Is(err, ErrOutOfMemory):
		return err
	case r.transport == messages:
		r.evacuate(size)
	default:
		r.evacuate(0)
	}
	return nil
}

// reusable reports whether the buffer will do for one of the given size.
func (r *StreamReader) reusable(size int) bool {
	return r.pooled() && !r.lent && size <= len(r.buf) && len(r.buf)/4 <= max(size, maxUpFront/4)
}

// compact moves the buffered bytes down to index i.
func (r *StreamReader) compact(i int) {
	core.Copy(r.buf[i:], r.buf[r.r:r.w])
	r.rebase(i)
}

// rebase notes that the buffered bytes now start at index i.
func (r *StreamReader) rebase(i int) {
	r.base += int64(r.r - i)
	r.r, r.w = i, i+r.Buffered()
}

// landing returns the index to move the buffered bytes to, in a buffer that has some to spare. It keeps
// their place in a cache line if it can. A file or a slice is then copied line to line, which takes
// two thirds of the time.
func (r *StreamReader) landing(spare int) int {
	if i := r.r % cacheLine; i <= spare {
		return i
	}
	return 0
}

// makeRoom makes room after the buffered bytes; need and limit are those of fill. Bytes move down
// at most once, and after that only as the buffer grows, so a frame takes linear time.
func (r *StreamReader) makeRoom(need, limit int) error {
	have := r.Buffered()
	least, size := r.sizesFor(need, limit)
	switch {
	case !r.pooled():
	case r.hasRoom(need):
		return nil
	case r.reusable(size):
		r.compact(r.landing(len(r.buf) - least))
		return nil
	}
	b, err := r.tryAllocate(size)
	if errors.Is(err, ErrOutOfMemory) {
		// Its own buffer may be what is in the way, and must not be held by a reader that waits.
		if r.evacuate(have); need <= len(r.small) && r.transport != messages {
			return nil
		}
		for ; size > least; size = max(least, size-size/4) {
			if b, err = r.tryAllocate(size); err == nil {
				break
			}
		}
		if err != nil {
			b, err = r.allocate(least)
		}
	}
	if err == nil {
		r.moveTo(b.h.Data, r.landing(len(b.h.Data)-least), b)
	}
	return err
}

// hasRoom reports whether the next read may go after the buffered bytes where they are.
func (r *StreamReader) hasRoom(need int) bool {
	switch free := len(r.buf) - r.w; {
	case r.transport == messages:
		return free >= r.readSize()
	case free < need-r.Buffered():
		return r.r == 0 && free > 0
	default:
		return r.r < cacheLine || free >= r.readSize()/2
	}
}

// sizesFor returns the least buffer that is worth moving to, and the one to ask for.
func (r *StreamReader) sizesFor(need, limit int) (least, size int) {
	have := r.Buffered()
	if r.transport == messages {
		least = have + min(r.readSize(), core.MaxCapacity-have)
		return least, max(least, 2*min(have, limit/2))
	}
	double := have + min(have, limit-have)
	switch {
	case have < maxUpFront/2 || r.w < maxUpFront:
		size = min(max(need, 2*have), maxUpFront)
		return min(need, size), max(size, r.readSize())
	case need < limit: // nobody knows how long it is
		return have + min(have/8, limit-have), max(double, r.readSize())
	case need/8 <= have || r.allocator.direct.pool.Capped():
		// Under a cap, readers that each held part of what they need could wait for each other for good.
		return need, max(need, r.readSize())
	}
	return double, double
}

// tryAllocate does not wait. If the reader could, it does not pass those who are waiting either.
func (r *StreamReader) tryAllocate(size int) (b PooledDirectByteBuf, err error) {
	if r.ctx != nil && r.allocator.direct.pool.Waiting() {
		return b, ErrOutOfMemory
	}
	return r.allocator.DirectBuffer(size)
}

// allocate returns a buffer that the reader cannot do without. The reader holds no other.
func (r *StreamReader) allocate(size int) (PooledDirectByteBuf, error) {
	if r.ctx == nil {
		return r.allocator.DirectBuffer(size)
	}
	if r.ctx.Err() != nil { // which ends only waiting
		if b, err := r.tryAllocate(size); !errors.Is(err, ErrOutOfMemory) {
			return b, err
		}
	}
	return r.allocator.DirectBufferContext(r.ctx, size)
}

// retain returns n bytes from index i of buf as a buffer that the caller owns.
func (r *StreamReader) retain(i, n int) (PooledDirectByteBuf, error) {
	if !r.pooled() || n < len(r.buf)/2 && !r.private {
		b, err := r.copyOut(r.buf[i : i+n])
		if err == nil || !r.pooled() {
			return b, err
		}
	}
	r.lent = true
	return r.buffer.RetainedSlice(i, n), nil
}

// copyOut returns a buffer that holds a copy of p. If the reader has a pooled buffer it does not wait.
func (r *StreamReader) copyOut(p []byte) (b PooledDirectByteBuf, err error) {
	if r.pooled() {
		b, err = r.allocator.DirectBuffer(len(p))
	} else {
		b, err = r.allocate(len(p))
	}
	if err == nil {
		core.Copy(b.h.Data, p)
		b.h.W = uint32(len(p))
	}
	return b, err
}
