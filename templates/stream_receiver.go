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
// On Unix, with one of net's own connections, it holds no buffer while it waits. Others, such as
// TLS, get an ordinary read, which holds one; a [StreamReader] does not. Deadlines, Close, end of
// file and resets give the errors that the connection's Read would.
//
// On a connection that carries messages, such as UDP, each read is one whole message. One that is
// longer than both MaxSize and 64 KiB is dropped with [ErrTooLarge].
//
// One goroutine at a time may use it. It holds no buffer between calls, so it has no Close.
type Receiver struct {
	_         noCopy
	allocator *PooledAllocator
	source
	onReady func(uintptr) bool // r.readReady, bound once

	reads   []PooledDirectByteBuf // of the call in progress, which wants up to cap(reads)
	store   [maxReads]PooledDirectByteBuf
	refusal error // the allocator's, in the call in progress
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
	r := &Receiver{allocator: a, source: newSource(conn, *sizer)}
	r.onReady = r.readReady
	return r, nil
}

// Receive waits for bytes and returns them in a buffer that the caller must release. It
// returns a buffer or an error, never both. After a timeout or [ErrOutOfMemory] nothing is
// lost, and it may be called again.
func (r *Receiver) Receive() (b PooledDirectByteBuf, err error) {
	reads, err := r.receive(1)
	if err != nil {
		return b, err
	}
	return reads[0], nil
}

// ReceiveLoop calls handle with the reads of each readiness event, in order: at least one
// and at most 16. The end of a call is the moment to flush replies. It stops at the first
// error from the connection, [io.EOF] included, or from handle, and returns that.
//
// handle must release every buffer, even if it fails. The slice is reused.
func (r *Receiver) ReceiveLoop(handle func(reads []PooledDirectByteBuf) error) error {
	for {
		reads, err := r.receive(maxReads)
		if err == nil {
			err = handle(reads)
		}
		if err != nil {
			return err
		}
	}
}

// receive returns 1 to n reads, or an error.
func (r *Receiver) receive(n int) ([]PooledDirectByteBuf, error) {
	r.reads = r.store[:0:n]
	clear(r.store[:n])
	if r.raw == nil {
		r.readOrdinary()
	} else if err := r.await(r.onReady); err != nil {
		r.err = err
	}
	if len(r.reads) > 0 {
		return r.reads, nil
	}
	if err := r.refusal; err != nil {
		r.refusal = nil
		return nil, err
	}
	return nil, r.takeError()
}

func (r *Receiver) readOrdinary() {
	b, err := r.allocator.DirectBuffer(r.readSize())
	if errors.Is(err, ErrOutOfMemory) && !r.hasEarly && r.transport != messages {
		// Waiting needs no memory, and neither does the end.
		var n int
		if n, r.err = r.read(r.early[:]); n == 0 {
			return
		}
		r.hasEarly = true
		b, err = r.allocator.DirectBuffer(r.readSize())
	}
	if err != nil {
		r.refusal = err
		return
	}
	n := 0
	defer func() { r.keep(b, n) }() // Read may panic
	if n, err = r.read(b.claim(b.Capacity())); err != nil {
		r.err = err
	}
}

// readReady reads what the socket has. It returns false to wait for more.
func (r *Receiver) readReady(fd uintptr) (done bool) {
	for len(r.reads) < cap(r.reads) {
		size := r.readSize()
		b, err := r.allocator.DirectBuffer(size)
		switch {
		case err != nil && len(r.reads) > 0: // releasing those may make room
			return true
		case errors.Is(err, ErrOutOfMemory):
			if done, r.err = r.peekNow(fd); done && r.err == nil {
				r.refusal = err
			}
			return done
		case err != nil:
			r.refusal = err
			return true
		}
		var n int
		n, done, r.err = r.readNow(fd, b.claim(size))
		if r.keep(b, n); !done {
			return len(r.reads) > 0
		}
		if r.err != nil || n < size && r.transport != messages {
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
	if b.h.SetIndexes(0, n); r.transport == messages {
		_ = b.SetCapacity(max(n, r.sizer.Guess())) // if there is no smaller slot, the large one will do
	}
	r.sizer.Record(n)
	r.reads = append(r.reads, b)
}

// SplitByLength returns a framer for frames with a length field.
//
// A receiver's framer keeps the bytes that it has read ahead to itself, its frames are always views,
// and any error but a timeout or [ErrOutOfMemory] is final. A [StreamReader]'s has none of those limits.
func (r *Receiver) SplitByLength(f LengthField) (*Framer, error) {
	return r.reader().SplitByLength(f)
}

// SplitByDelimiter returns a framer for frames that end with a delimiter. The frames leave it out, and
// maxFrameSize does not count it. See [Receiver.SplitByLength] for its limits.
func (r *Receiver) SplitByDelimiter(delimiter []byte, maxFrameSize int) (*Framer, error) {
	return r.reader().SplitByDelimiter(delimiter, maxFrameSize)
}

// reader returns a reader of the same source, for one framer.
func (r *Receiver) reader() *StreamReader {
	s := r.allocator.NewReader(nil)
	s.source, s.private, s.max = &r.source, true, core.MaxCapacity
	return s
}
