package templates

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"syscall"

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
// On Unix, with a *net.TCPConn or a stream *net.UnixConn, it holds no buffer while it
// waits. Other connections, such as TLS, get an ordinary read, which holds one. Deadlines,
// Close, end of file and resets give the errors that the connection's Read would.
//
// One goroutine at a time may use it. It holds nothing between calls, so it has no Close.
type Receiver struct {
	_         noCopy
	allocator *PooledAllocator
	conn      net.Conn
	sizer     *AdaptiveSizer

	raw     syscall.RawConn    // nil if reads are ordinary
	onReady func(uintptr) bool // r.readReady, bound once

	reads []PooledDirectByteBuf // of the call in progress, which wants up to cap(reads)
	store [maxReads]PooledDirectByteBuf
	err   error // to return once the reads before it are delivered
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
	r := &Receiver{allocator: a, conn: conn, sizer: sizer}
	if s, ok := conn.(syscall.Conn); ok && core.CanReadSocket && isSocket(conn) && isStream(conn.LocalAddr()) {
		if r.raw, err = s.SyscallConn(); err != nil {
			return nil, err
		}
		r.onReady = r.readReady
	}
	return r, nil
}

func isStream(a net.Addr) bool { return a != nil && (a.Network() == "tcp" || a.Network() == "unix") }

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
	switch {
	case r.err != nil:
	case r.raw == nil:
		r.readOrdinary()
	default:
		if err := r.raw.Read(r.onReady); err != nil {
			var op *net.OpError
			if errors.As(err, &op) {
				err = op.Err
			}
			r.err = r.readError(err)
		}
	}
	if len(r.reads) > 0 {
		return r.reads, nil
	}
	err := r.err
	r.err = nil
	return nil, err
}

func (r *Receiver) readOrdinary() {
	b, err := r.allocator.DirectBuffer(r.sizer.Guess())
	if err == nil {
		var n int
		n, err = readSome(r.conn, slices.Clip(b.room()))
		r.keep(b, n)
	}
	r.err = err
}

// readReady reads what the socket has. It returns false to wait for more.
func (r *Receiver) readReady(fd uintptr) (done bool) {
	for len(r.reads) < cap(r.reads) {
		size := r.sizer.Guess()
		b, err := r.allocator.DirectBuffer(size)
		if err != nil {
			if len(r.reads) == 0 { // else releasing those may make room
				r.err = err
			}
			break
		}
		n, ready, err := core.ReadSocket(fd, slices.Clip(b.room()))
		r.keep(b, n)
		switch {
		case !ready:
			return len(r.reads) > 0
		case err != nil:
			r.err = r.readError(err)
		case n == 0:
			r.err = io.EOF
		}
		if n < size {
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
	b.h.SetIndexes(0, n)
	r.sizer.Record(n)
	r.reads = append(r.reads, b)
}

func (r *Receiver) readError(err error) error {
	local := r.conn.LocalAddr()
	return &net.OpError{Op: "read", Net: local.Network(), Source: local, Addr: r.conn.RemoteAddr(), Err: err}
}
