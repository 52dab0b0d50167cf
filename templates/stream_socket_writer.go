package templates

import (
	"errors"
	"io"
	"net"
	"syscall"

	"github.com/bufsmith/bufsmith/core"
)

// A socketWriter is the Write of one of net's stream connections, by a shorter way to the kernel.
type socketWriter struct {
	socket  net.Conn
	raw     syscall.RawConn    // nil if the destination is anything else
	onReady func(uintptr) bool // s.writeReady, bound once

	rest []byte // of the write in progress
	err  error
}

func (s *socketWriter) reset(w io.Writer, t transport) {
	if s.socket, s.raw = nil, nil; t != socketStream || !core.CanReadSocket {
		return
	}
	if raw, err := w.(syscall.Conn).SyscallConn(); err == nil { // else Write will say what is wrong
		s.socket, s.raw, s.onReady = w.(net.Conn), raw, s.writeReady
	}
}

func (s *socketWriter) write(p []byte) (n int, err error) {
	s.rest, s.err = p, nil
	if err = s.raw.Write(s.onReady); err == nil {
		err = s.err
	} else if op, ok := errors.AsType[*net.OpError](err); ok {
		err = op.Err
	}
	if n, s.rest = len(p)-len(s.rest), nil; err != nil {
		return n, socketError(s.socket, "write", err)
	}
	return n, nil
}

// writeReady writes what the socket will take. It returns false to wait for room.
func (s *socketWriter) writeReady(fd uintptr) (done bool) {
	for done = true; done && len(s.rest) > 0 && s.err == nil; {
		var n int
		n, done, s.err = core.WriteSocket(fd, s.rest)
		s.rest = s.rest[n:]
	}
	return done
}
