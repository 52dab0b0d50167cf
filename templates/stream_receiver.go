package templates

import (
	"cmp"
	"errors"
	"fmt"
	"net"

	"github.com/bufsmith/bufsmith/core"
)

// ReceiverConfig bounds the buffers that a [Receiver] reads into; see [AdaptiveSizer].
// Fields left at zero are 64, 1024 and 65536, or as near as the other fields allow.
type ReceiverConfig struct {
	MinSize, InitialSize, MaxSize int
}

// maxReads is the most reads for one readiness event, so that a fast sender can neither
// run up memory nor keep its first bytes waiting.
const maxReads = 16

// A Receiver reads a connection into direct buffers of a size that adapts to the traffic.
//
// It holds no buffer while it waits. On Unix it waits for one of net's own connections by readiness.
// Any other, such as TLS, it reads as a [StreamReader] does, and copies the bytes to a buffer. Deadlines,
// Close, end of file and resets give the errors that the connection's Read would.
//
// On a connection that carries messages, such as UDP, each read is one whole message. On net's own, one
// that is longer than both MaxSize and 64 KiB is dropped with [ErrTooLarge].
//
// One goroutine at a time may use it. It holds no buffer between calls, so it has no Close.
type Receiver struct {
	_         noCopy
	allocator *PooledAllocator
	source    source
	onReady   func(uintptr) bool // r.readReady, bound once

	// What has been read and not yet delivered: bytes that there was no buffer for, then an error.
	early      []byte
	earlyBlock *block
	err        error

	reads   []PooledDirectByteBuf // of the socket's call in progress, which wants up to cap(reads)
	refusal error                 // the allocator's, in that call
}

// NewReceiver returns a receiver for conn, which the caller still owns and closes.
func (a *PooledAllocator) NewReceiver(conn net.Conn, c ReceiverConfig) (*Receiver, error) {
	if conn == nil {
		return nil, fmt.Errorf("%w: the connection is nil", ErrOutOfRange)
	}
	most := cmp.Or(c.MaxSize, max(64<<10, c.MinSize, c.InitialSize))
	least := cmp.Or(c.MinSize, max(min(64, most, cmp.Or(c.InitialSize, most)), 1))
	sizer, err := NewAdaptiveSizer(least, cmp.Or(c.InitialSize, min(max(1024, least), most)), most)
	if err != nil {
		return nil, fmt.Errorf("%w (ReceiverConfig wants 0 < MinSize ≤ InitialSize ≤ MaxSize)", err)
	}
	r := &Receiver{allocator: a, source: source{r: conn, sizer: *sizer}}
	r.onReady = r.readReady
	return r, nil
}

// Receive waits for bytes and returns them in a buffer that the caller must release. It
// returns a buffer or an error, never both. After a timeout or [ErrOutOfMemory] nothing is
// lost, and it may be called again.
func (r *Receiver) Receive() (b PooledDirectByteBuf, err error) {
	if r.source.examine(); r.source.socket == nil {
		return r.receiveCopy()
	}
	if cap(r.reads) != 1 {
		r.reads = make([]PooledDirectByteBuf, 0, 1)
	}
	reads, err := r.receiveReady(r.reads)
	if err == nil {
		b, reads[0] = reads[0], b
	}
	return b, err
}

// ReceiveLoop calls handle with the reads of each readiness event, in order: at least one
// and at most 16. The end of a call is the moment to flush replies. It stops at the first
// error from the connection, [io.EOF] included, or from handle, and returns that.
//
// handle must release every buffer, even if it fails. The slice is reused.
func (r *Receiver) ReceiveLoop(handle func(reads []PooledDirectByteBuf) error) (err error) {
	var reads []PooledDirectByteBuf // this call's own, since handle may call the receiver
	if r.source.examine(); r.source.socket == nil {
		reads = make([]PooledDirectByteBuf, 1)
	} else {
		reads = make([]PooledDirectByteBuf, maxReads)
	}
	for err == nil {
		if clear(reads); r.source.socket == nil {
			reads[0], err = r.receiveCopy()
		} else {
			reads, err = r.receiveReady(reads)
		}
		if err == nil {
			err = handle(reads)
		}
	}
	return err
}

func (r *Receiver) takeError() (err error) {
	err, r.err = r.err, nil
	return err
}

// receiveCopy makes an ordinary read into Go memory, so that waiting needs nothing of the pool's.
func (r *Receiver) receiveCopy() (b PooledDirectByteBuf, err error) {
	size := r.source.sizer.Guess()
	if r.earlyBlock == nil && r.err == nil {
		block, n, err := r.source.readBlock(r.allocator.direct.pool.ZeroOnRelease())
		if r.err = cmp.Or(err, r.err); n > 0 {
			r.early, r.earlyBlock = appendEarly(r.early, block.bytes[:n]), block
		}
	}
	if r.earlyBlock == nil {
		return b, r.takeError()
	}
	if b, err = r.allocator.DirectBuffer(max(len(r.early), size)); err == nil {
		core.Copy(b.h.Data, r.early)
		b.h.W = uint32(len(r.early))
		r.dropEarly()
	}
	return b, err
}

// appendEarly copies only if there are early bytes already, which the connection's Read can leave by calling back.
func appendEarly(early, p []byte) []byte {
	if len(early) == 0 {
		return p
	}
	return append(early, p...)
}

func (r *Receiver) dropEarly() {
	r.earlyBlock.recycle(r.allocator.direct.pool.ZeroOnRelease())
	r.early, r.earlyBlock = nil, nil
}

// receiveReady waits for the socket, and returns from 1 to cap(store) reads in store, or an error.
func (r *Receiver) receiveReady(store []PooledDirectByteBuf) (reads []PooledDirectByteBuf, err error) {
	kept := r.reads
	r.reads = store[:0]
	for len(r.reads) == 0 && r.err == nil && r.refusal == nil { // an empty message brings none of these
		if err := r.source.socket.await(r.onReady); err != nil {
			r.err = err
		}
	}
	reads, err, r.reads, r.refusal = r.reads, r.refusal, kept, nil
	if len(reads) == 0 && err == nil {
		err = r.takeError()
	}
	return reads, err
}

// readReady reads what the socket has. It returns false to wait for more.
func (r *Receiver) readReady(fd uintptr) (done bool) {
	s := &r.source
	for len(r.reads) < cap(r.reads) {
		_, size := s.readSizes()
		b, err := r.allocator.DirectBuffer(size)
		switch {
		case err != nil && len(r.reads) > 0: // releasing those may make room
			return true
		case errors.Is(err, ErrOutOfMemory):
			if done, r.err = s.socket.peekNow(fd); done && r.err == nil {
				r.refusal = err
			}
			return done
		case err != nil:
			r.refusal = err
			return true
		}
		var n int
		n, done, r.err = s.socket.readNow(fd, b.claim(size))
		if err := s.checkWhole(n); err != nil {
			n, r.err = 0, err
		}
		if r.keep(b, n); !done {
			return len(r.reads) > 0
		}
		if n == 0 || n < size && s.transport != socketMessages {
			break
		}
	}
	return true
}

// keep adds b to the reads if it got n > 0 bytes, and otherwise releases it.
func (r *Receiver) keep(b PooledDirectByteBuf, n int) {
	if n == 0 {
		b.Release()
		return
	}
	if b.h.SetIndexes(0, n); r.source.transport == socketMessages {
		_ = b.SetCapacity(max(n, r.source.sizer.Guess())) // if there is no smaller slot, the large one will do
	}
	r.source.sizer.Record(n)
	r.reads = append(r.reads, b)
}

// SplitByLength returns a framer for frames with a length field.
//
// A receiver's framer keeps the bytes that it has read ahead to itself, and any error but a timeout or
// [ErrOutOfMemory] is final. Close the framer as you would close a reader.
//
// Deprecated: Use [PooledAllocator.NewReader] and [StreamReader.SplitByLength]. That framer has neither limit.
func (r *Receiver) SplitByLength(f LengthField) (*Framer, error) {
	return r.adopt(r.allocator.newReader(r.source.r, r.allocator.direct.pool.Site()).SplitByLength(f))
}

// SplitByDelimiter returns a framer for frames that end with a delimiter. The frames leave it out, and
// maxFrameSize does not count it. See [Receiver.SplitByLength] for its limits.
//
// Deprecated: Use [PooledAllocator.NewReader] and [StreamReader.SplitByDelimiter].
func (r *Receiver) SplitByDelimiter(delimiter []byte, maxFrameSize int) (*Framer, error) {
	return r.adopt(r.allocator.newReader(r.source.r, r.allocator.direct.pool.Site()).SplitByDelimiter(delimiter, maxFrameSize))
}

// adopt makes f, which has a reader to itself, a framer of the receiver's.
func (r *Receiver) adopt(f *Framer, err error) (*Framer, error) {
	if err == nil {
		f.receiver, f.reader.source.sizer.most = r, r.source.longestMessage()
	}
	return f, err
}

// passEarly gives what the receiver has read and not delivered to a framer's reader, and reports whether
// there was any.
func (r *Receiver) passEarly(to *StreamReader) (passed bool) {
	if passed = r.earlyBlock != nil; passed {
		to.surround(nil, r.early)
		r.dropEarly()
	}
	to.err = r.takeError()
	return passed || to.err != nil
}
