package stream

import (
	"errors"
	"io"
	"net"
	"os"

	"github.com/bufsmith/bufsmith/core"
)

// Each RawConn here is used where it is made, so it stays on the stack, and so does the function that it is given.

// awaitSocket calls ready until it returns true, and waits for the socket between calls. It looks at the
// deadline only before the first call and while it waits. A connection that has an address always has a RawConn.
func awaitSocket(socket io.Reader, ready func(fd uintptr) bool) error {
	switch c := socket.(type) {
	case *net.TCPConn:
		raw, _ := c.SyscallConn()
		return raw.Read(ready)
	case *net.UnixConn:
		raw, _ := c.SyscallConn()
		return raw.Read(ready)
	case *net.UDPConn:
		raw, _ := c.SyscallConn()
		return raw.Read(ready)
	}
	return awaitSocket(tcpInside(socket.(addressed)), ready)
}

// readSocket waits with no memory, and then reads up to size bytes into a block. It takes over b, which is
// nil or large enough, for its first try. The block is nil if n is 0, which with no error means an empty message.
func (s *source) readSocket(b *block, size int) (_ *block, n int, err error) {
	failure := awaitSocket(s.r, func(fd uintptr) (ready bool) {
		if b == nil {
			b = newBlock(size)
		}
		if n, ready, err = core.ReadSocket(fd, b.bytes[:size]); n == 0 {
			b.recycle(false) // nothing has been read into it
			b = nil
		}
		return ready
	})
	if n == 0 {
		return nil, 0, s.nothingRead(failure, err)
	}
	return b, n, nil
}

// nothingRead returns the error that Read would give, which is none for an empty message. failure is the RawConn's, and err the system's.
func (s *source) nothingRead(failure, err error) error {
	conn := s.r.(net.Conn)
	if failure == nil && err == nil && (s.transport == socketStream || networkOf(conn) == "unixpacket") {
		return io.EOF
	}
	return socketError(conn, "read", failure, err)
}

// writeAll is WriteOnce. To a TCP connection it goes by the shorter way through the kernel that [core.WriteSocket] knows.
func writeAll(w io.Writer, p []byte) (int, error) {
	return inlineWrite(func() (int, error) {
		if conn, tcp := w.(*net.TCPConn); tcp && core.CanReadSocket && len(p) <= maxGathered {
			return writeSocket(conn, p)
		}
		return WriteOnce(w, p)
	})
}

// writeSocket takes the connection's lock, waits and fails as its Write does.
func writeSocket(conn *net.TCPConn, p []byte) (done int, err error) {
	raw, err := conn.SyscallConn()
	if err != nil {
		return 0, err
	}
	failure := raw.Write(func(fd uintptr) bool {
		n, ready := 0, true
		for ; ready && err == nil && done < len(p); done += n {
			n, ready, err = core.WriteSocket(fd, p[done:])
		}
		return ready
	})
	if done == len(p) {
		return done, nil
	}
	return done, socketError(conn, "write", failure, err)
}

// socketError returns an error of a RawConn, or else one of the system, as the connection's own Read or Write would.
func socketError(conn net.Conn, name string, failure, err error) error {
	if op, ok := errors.AsType[*net.OpError](failure); ok {
		op.Op = name
	}
	if failure != nil || err == nil {
		return failure
	}
	return &net.OpError{Op: name, Net: dialled(conn), Source: conn.LocalAddr(), Addr: conn.RemoteAddr(), Err: err}
}

// dialled returns the network that a connection was made on, such as tcp4, where its address says only tcp. Package net tells that in its
// errors alone, so dialled causes one that does nothing else.
func dialled(conn net.Conn) string {
	var err error
	switch c := conn.(type) {
	case *net.UDPConn:
		_, err = c.WriteTo(nil, nil)
	case io.ReaderFrom:
		_, err = c.ReadFrom((*os.File)(nil))
	}
	if op, ok := errors.AsType[*net.OpError](err); ok {
		return op.Net
	}
	return conn.LocalAddr().Network()
}
