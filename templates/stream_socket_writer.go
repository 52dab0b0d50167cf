package templates

import (
	"net"
	"syscall"

	"github.com/bufsmith/bufsmith/core"
)

// A socketWriter is the Write of a TCP connection, by the shorter way through the kernel that
// [core.WriteSocket] knows. It takes the connection's lock, waits and fails as that Write does.
type socketWriter struct {
	conn    *net.TCPConn
	raw     syscall.RawConn
	onReady func(uintptr) bool // s.writeReady, bound once

	// These belong to the write that is under way.
	rest []byte
	err  error
}

// socketWriterOf returns nil if conn can only be written in the ordinary way.
func socketWriterOf(conn *net.TCPConn) *socketWriter {
	if conn == nil || !core.CanReadSocket {
		return nil
	}
	raw, err := conn.SyscallConn()
	if err != nil {
		return nil // Write will say what is wrong
	}
	s := &socketWriter{conn: conn, raw: raw}
	s.onReady = s.writeReady
	return s
}

func (s *socketWriter) write(p []byte) (int, error) {
	return inline2(func() (int, error) {
		s.rest = p
		err := s.raw.Write(s.onReady)
		n := len(p) - len(s.rest)
		if s.rest = nil; err != nil || s.err != nil {
			return n, s.takeError(err)
		}
		return n, nil
	})
}

// writeReady writes what the socket will take. It returns false to wait for room.
func (s *socketWriter) writeReady(fd uintptr) bool {
	return inline(func() (ready bool) {
		for n := 0; ; {
			n, ready, s.err = core.WriteSocket(fd, s.rest)
			if s.rest = s.rest[n:]; !ready || s.err != nil || len(s.rest) == 0 {
				return ready
			}
		}
	})
}

// takeError returns the error that Write would give. waiting is the one from RawConn, if any.
func (s *socketWriter) takeError(waiting error) error {
	err := s.err
	if s.err = nil; waiting != nil {
		err = causeOf(waiting)
	}
	return socketError(s.conn, "write", err)
}
