package templates

import (
	"errors"
	"io"
	"net"
	"syscall"

	"github.com/bufsmith/bufsmith/core"
)

// A socket is one of net's own connections, which can be waited for before there is memory to read into.
type socket struct {
	conn      net.Conn
	raw       syscall.RawConn
	datagrams bool // a read of no bytes is an empty message, and not the end of input

	// These belong to the call of readBlock that is under way.
	onReady func(uintptr) bool // s.readReady, bound once
	size, n int
	block   *block
	err     error
}

// socketOf returns nil if r can only be read in the ordinary way.
func socketOf(r io.Reader, t transport) *socket {
	if !core.CanReadSocket || t != socketStream && t != socketMessages {
		return nil
	}
	c, ok := r.(interface {
		net.Conn
		syscall.Conn
	})
	if _, ip := r.(*net.IPConn); !ok || ip {
		return nil
	}
	raw, err := c.SyscallConn()
	if err != nil {
		return nil // Read will say what is wrong
	}
	s := &socket{conn: c, raw: raw, datagrams: t == socketMessages && networkOf(c) != "unixpacket"}
	s.onReady = s.readReady
	return s
}

// readBlock waits with no memory, and then reads up to size bytes into a new block. The block is nil if
// n is 0, which with no error means an empty message.
func (s *socket) readBlock(size int) (b *block, n int, err error) {
	s.size = size
	if err := s.await(s.onReady); err != nil {
		return nil, 0, err
	}
	b, s.block = s.block, nil
	return b, s.n, s.err
}

// readReady reads what the socket has. It returns false to wait for more.
func (s *socket) readReady(fd uintptr) (ready bool) {
	b := newBlock(s.size)
	if s.n, ready, s.err = s.readNow(fd, b.bytes[:s.size]); s.n > 0 {
		s.block = b
	} else {
		b.recycle(false)
	}
	return ready
}

// await calls ready until it returns true, and waits for the socket between calls. It looks at the
// deadline only before the first call and while it waits.
func (s *socket) await(ready func(fd uintptr) bool) error {
	err := s.raw.Read(ready)
	if err == nil {
		return nil
	}
	if op, ok := errors.AsType[*net.OpError](err); ok {
		err = op.Err
	}
	return s.readError(err)
}

// readNow makes one read that does not wait. ready is false if the socket has nothing yet.
func (s *socket) readNow(fd uintptr, p []byte) (n int, ready bool, err error) {
	if n, ready, err = core.ReadSocket(fd, p); n > 0 {
		return n, true, nil
	}
	return 0, ready, s.nothingRead(ready, err)
}

// peekNow is readNow that takes nothing. If it is ready with no error, there are bytes or a message.
func (s *socket) peekNow(fd uintptr) (ready bool, err error) {
	n, ready, err := core.PeekSocket(fd)
	if n > 0 {
		return true, nil
	}
	return ready, s.nothingRead(ready, err)
}

// nothingRead returns the error that Read would give, which is none for an empty message.
func (s *socket) nothingRead(ready bool, err error) error {
	switch {
	case err != nil:
		return s.readError(err)
	case ready && !s.datagrams:
		return io.EOF
	}
	return nil
}

// readError wraps err as the connection's own Read would.
func (s *socket) readError(err error) error {
	local := s.conn.LocalAddr()
	return &net.OpError{Op: "read", Net: local.Network(), Source: local, Addr: s.conn.RemoteAddr(), Err: err}
}
