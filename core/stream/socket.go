package stream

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
	raw       syscall.RawConn // nil if read gets it anew each time
	datagrams bool            // a read of no bytes is an empty message, and not the end of input

	// These belong to the call of readBlock that is under way.
	onReady func(uintptr) bool // s.readReady, bound once
	size, n int
	block   *block
	err     error
}

// turnTo returns a socket for one of net's own connections, which is s unless that is nil. It returns s as it is if r can only be read in the ordinary way.
func (s *socket) turnTo(r io.Reader, t transport) *socket {
	c, ok := r.(interface {
		net.Conn
		syscall.Conn
	})
	var raw syscall.RawConn
	var err error
	switch r.(type) {
	case *net.TCPConn, *net.UnixConn:
	case *net.IPConn:
		return s
	default:
		if ok {
			raw, err = c.SyscallConn()
		}
	}
	if !ok || err != nil { // Read will say what is wrong
		return s
	}
	if s == nil {
		s = new(socket)
		s.onReady = s.readReady
	}
	s.conn, s.raw, s.datagrams = c, raw, t == socketMessages && networkOf(c) != "unixpacket"
	return s
}

// await calls ready until it returns true, and waits for the socket between calls. It looks at the
// deadline only before the first call and while it waits.
//
// A RawConn that is used where it is made stays on the stack, so a reader that turns to another connection allocates nothing.
func (s *socket) await(ready func(fd uintptr) bool) (err error) {
	switch c := s.conn.(type) {
	case *net.TCPConn:
		raw, invalid := c.SyscallConn()
		if err = invalid; err == nil {
			err = raw.Read(ready)
		}
	case *net.UnixConn:
		raw, invalid := c.SyscallConn()
		if err = invalid; err == nil {
			err = raw.Read(ready)
		}
	default:
		err = s.raw.Read(ready)
	}
	if err != nil {
		return renamed(err, "read")
	}
	return nil
}

// readBlock waits with no memory, and then reads up to size bytes into a block. It takes over spare, which is
// nil or large enough, for its first try. The block is nil if n is 0, which with no error means an empty message.
func (s *socket) readBlock(size int, spare *block) (b *block, n int, err error) {
	return inlineRead(func() (*block, int, error) {
		s.size, s.block = size, spare
		err := s.await(s.onReady)
		b := s.block
		if s.block = nil; err != nil {
			return nil, 0, err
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
			s.block.recycle(false) // nothing has been read into it
			if s.block = nil; ready {
				s.err = s.nothingRead(ready, s.err)
			}
		}
		return ready
	})
}

// renamed returns an error of a RawConn as the connection's own operation would give it.
func renamed(err error, name string) error {
	if op, ok := err.(*net.OpError); ok { //nolint:errorlint // it is never wrapped
		op.Op = name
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
	return &net.OpError{Op: op, Net: dialled(conn), Source: conn.LocalAddr(), Addr: conn.RemoteAddr(), Err: err}
}

// dialled returns the network that a connection was made on, such as tcp4, where its address says only tcp. Package net tells that in its
// errors alone, so dialled causes one that does nothing else.
func dialled(conn net.Conn) string {
	var err error
	switch c := conn.(type) {
	case *net.UDPConn:
		_, err = c.WriteTo(nil, nil)
	case io.ReaderFrom:
		_, err = c.ReadFrom(failing{})
	}
	if op, ok := errors.AsType[*net.OpError](err); ok {
		return op.Net
	}
	return conn.LocalAddr().Network()
}

type failing struct{}

func (failing) Read([]byte) (int, error)         { return 0, errors.ErrUnsupported }
func (failing) WriteTo(io.Writer) (int64, error) { return 0, errors.ErrUnsupported }
