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

// readBlock waits with no memory, and then reads up to size bytes into a block. It takes over spare, which is
// nil or large enough, for its first try. The block is nil if n is 0, which with no error means an empty message.
func (s *socket) readBlock(size int, spare *block) (b *block, n int, err error) {
	return inlineRead(func() (*block, int, error) {
		s.size, s.block = size, spare
		err := s.raw.Read(s.onReady)
		b := s.block
		if s.block = nil; err != nil {
			return nil, 0, socketError(s.conn, "read", causeOf(err))
		}
		return b, s.n, s.err
	})
}

// readReady reads what the socket has. It returns false to wait for more.
func (s *socket) readReady(fd uintptr) bool {
	return inline(func() (ready bool) {
		if s.block == nil {
			s.block = newBlock(s.size)
		}
		if s.n, ready, s.err = core.ReadSocket(fd, s.block.bytes[:s.size]); s.n == 0 {
			s.block.home.Put(s.block)
			if s.block = nil; ready {
				s.err = s.nothingRead(ready, s.err)
			}
		}
		return ready
	})
}

// await calls ready until it returns true, and waits for the socket between calls. It looks at the
// deadline only before the first call and while it waits.
func (s *socket) await(ready func(fd uintptr) bool) error {
	if err := s.raw.Read(ready); err != nil {
		return socketError(s.conn, "read", causeOf(err))
	}
	return nil
}

// causeOf returns what RawConn has wrapped, under the name of an operation of its own.
func causeOf(err error) error {
	if op, ok := errors.AsType[*net.OpError](err); ok {
		return op.Err
	}
	return err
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
		return socketError(s.conn, "read", err)
	case ready && !s.datagrams:
		return io.EOF
	}
	return nil
}

// socketError wraps err as the connection's own Read or Write would.
func socketError(conn net.Conn, op string, err error) error {
	local := conn.LocalAddr()
	return &net.OpError{Op: op, Net: local.Network(), Source: local, Addr: conn.RemoteAddr(), Err: err}
}
