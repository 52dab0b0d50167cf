package stream

import (
	"net"

	"github.com/bufsmith/bufsmith/core"
)

// A socketWriter is the Write of a TCP connection, by the shorter way through the kernel that
// [core.WriteSocket] knows. It takes the connection's lock, waits and fails as that Write does.
type socketWriter struct {
	onReady func(uintptr) bool // s.writeReady, bound once

	// These belong to the write that is under way.
	rest []byte
	err  error
}

func newSocketWriter() *socketWriter {
	s := new(socketWriter)
	s.onReady = s.writeReady
	return s
}

func (s *socketWriter) write(conn *net.TCPConn, p []byte) (int, error) {
	raw, err := conn.SyscallConn() // it stays on the stack
	if err != nil {
		return 0, err
	}
	s.rest = p
	err = raw.Write(s.onReady)
	n, failure := len(p)-len(s.rest), s.err
	switch s.rest, s.err = nil, nil; {
	case err != nil:
		return n, renamed(err, "write")
	case failure != nil:
		return n, socketError(conn, "write", failure)
	}
	return n, nil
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
