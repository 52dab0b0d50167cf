package stream

import (
	"io"
	"net"
	"syscall"

	"golang.org/x/sys/unix"
)

const canCountAcked = true

// countAcked returns how many bytes the peer has acknowledged on the TCP connection behind w, or 0 if there is none.
//
// Linux wakes a blocked writer only when a third of the socket's buffer is free, which can be more than a megabyte. Without
// this count, a slow peer would look like one that has stalled.
func countAcked(w io.Writer) (n uint64) {
	defer func() { _ = recover() }() // a stand-in may embed a nil connection
	if tls, ok := w.(interface{ NetConn() net.Conn }); ok {
		w = tls.NetConn()
	}
	if conn, ok := w.(syscall.Conn); ok {
		if raw, err := conn.SyscallConn(); err == nil {
			_ = raw.Control(func(fd uintptr) { // if the connection is closed, the write says so
				if info, err := unix.GetsockoptTCPInfo(int(fd), unix.IPPROTO_TCP, unix.TCP_INFO); err == nil {
					n = info.Bytes_acked
				}
			})
		}
	}
	return n
}
