package templates

import (
	"context"
	"io"
	"net"
	"strings"
)

// A transport is how a reader or a writer carries bytes, as far as that can be seen.
type transport uint8

const (
	plainStream  transport = iota
	socketStream           // one of net's own stream connections
	recordStream           // TLS, where each Write ends a record
	messages               // each Write is one message, and a short Read loses the rest of one
)

// maxRecord is the most that a TLS record carries, and maxMessage more than a UDP message does.
const (
	maxRecord  = 16 << 10
	maxMessage = 64 << 10
)

// transportOf looks at a reader or a writer.
func transportOf[T any](end T) transport {
	switch c := any(end).(type) {
	case *net.TCPConn:
		if c != nil {
			return socketStream
		}
	case interface{ LocalAddr() net.Addr }:
		_, unix := c.(*net.UnixConn)
		_, tls := c.(interface{ HandshakeContext(context.Context) error })
		switch network := networkOf(c); {
		case network == "unixgram" || network == "unixpacket" || strings.HasPrefix(network, "udp") || strings.HasPrefix(network, "ip"):
			return messages
		case unix && network == "unix":
			return socketStream
		case tls:
			return recordStream
		}
	}
	return plainStream
}

// networkOf returns "" for a connection that cannot say, such as a stand-in that embeds a nil one.
func networkOf(c interface{ LocalAddr() net.Addr }) (name string) {
	defer func() { _ = recover() }()
	return c.LocalAddr().Network()
}

// socketOf returns r if it is one of net's own connections. A type that embeds one does not
// count, because going to the socket would bypass its Read.
func socketOf(r io.Reader) net.Conn {
	switch c := r.(type) {
	case *net.TCPConn:
		return c
	case *net.UnixConn:
		return c
	case *net.UDPConn:
		return c
	}
	return nil
}

// socketError wraps err as the connection's own Read or Write would.
func socketError(c net.Conn, op string, err error) error {
	local := c.LocalAddr()
	return &net.OpError{Op: op, Net: local.Network(), Source: local, Addr: c.RemoteAddr(), Err: err}
}
