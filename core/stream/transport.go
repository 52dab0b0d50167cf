package stream

import (
	"bytes"
	"context"
	"io"
	"net"
	"reflect"
	"strings"
)

// A transport is how a reader or a writer carries bytes, as far as that can be seen. Except for net's
// own types it is a guess, so it may choose sizes and must never decide to drop a byte.
type transport uint8

const (
	unexamined     transport = iota
	unknown                  // a short Read might lose the rest of a message
	inMemory                 // a source that has all its bytes, and says how many
	socketStream             // one of net's own stream connections
	wrappedStream            // another type whose address is that of a stream
	recordStream             // TLS, where each Write ends a record
	socketMessages           // one of net's own connections where each Read and each Write is one message
	likelyMessages           // another type with such an address: a wrapper, DTLS, a QUIC stream, or raw IP
)

// isConnectedStream reports whether a short Read loses nothing, and a Read may wait long for a peer.
func (t transport) isConnectedStream() bool { return socketStream <= t && t <= recordStream }

// mayCarryMessages reports whether to keep the bounds of reads and writes as if they were those of messages.
func (t transport) mayCarryMessages() bool { return t >= socketMessages }

// takesAnyWrite reports whether nothing is gained by joining large pieces into one Write.
func (t transport) takesAnyWrite() bool { return t != recordStream && !t.mayCarryMessages() }

const (
	maxRecord   = 16 << 10 // the most that a TLS record carries
	maxMessage  = 64 << 10 // the longest message that a reader makes room for
	maxDatagram = 65507    // the most that UDP carries over IPv4
)

type (
	addressed interface{ LocalAddr() net.Addr }

	// A tlsConn is a *tls.Conn or a type that embeds one. Naming that would link it into every program.
	tlsConn interface {
		HandshakeContext(context.Context) error
		VerifyHostname(string) error
	}
)

// transportOf looks at a reader or a writer.
func transportOf[T any](end T) transport {
	switch c := any(end).(type) {
	case *bytes.Reader, *strings.Reader, *bytes.Buffer:
		return inMemory
	case tlsConn:
		return recordStream
	case addressed:
		return transportAt(networkOf(c), isNetsOwn(c))
	case *io.LimitedReader:
		if c != nil && transportOf(c.R).isConnectedStream() {
			return wrappedStream
		}
	case io.Reader:
		if r := ReaderOf(c); r != nil && r.source.examine().isConnectedStream() {
			return wrappedStream
		}
	}
	return unknown
}

func transportAt(network string, netsOwn bool) transport {
	streams := strings.HasPrefix(network, "tcp") || network == "unix"
	messages := strings.HasPrefix(network, "udp") || strings.HasPrefix(network, "ip") || carriesLocalMessages(network)
	switch {
	case streams && netsOwn:
		return socketStream
	case streams || network == "pipe":
		return wrappedStream
	case messages && netsOwn:
		return socketMessages
	case messages:
		return likelyMessages
	}
	return unknown
}

func carriesLocalMessages(name string) bool { return name == "unixgram" || name == "unixpacket" }

// networkOf returns "" for a connection that cannot say, such as a stand-in that embeds a nil one.
func networkOf(c addressed) (name string) {
	defer func() { _ = recover() }()
	return c.LocalAddr().Network()
}

// isNetsOwn reports whether c is one of net's own connections. A user's type that embeds one does not
// count, because going to the socket would bypass its Read.
func isNetsOwn(c addressed) bool {
	switch c.(type) {
	case *net.TCPConn, *net.UnixConn, *net.UDPConn:
		return true
	}
	return tcpInside(c) != nil
}

// tcpInside returns the connection in what io.Copy passes on for a TCP connection, whose type net does not export. It is nil for anything else.
func tcpInside(c addressed) (tcp *net.TCPConn) {
	if v := reflect.ValueOf(c); v.Kind() == reflect.Struct && v.Type().PkgPath() == "net" && v.FieldByName("TCPConn").IsValid() {
		tcp, _ = reflect.TypeAssert[*net.TCPConn](v.FieldByName("TCPConn"))
	}
	return tcp
}

// A stream whose source or destination is another stream can see what is behind that. It goes by the exact type of a
// front, since a user's type that embeds one may do anything in its own Read or Write.
var (
	readerFronts []func(io.Reader) *Reader
	writerFronts []func(io.Writer) *Writer
)

// AddFronts adds functions that return the engine behind a value of one type, and nil for any other. It is for an init function.
func AddFronts(reader func(io.Reader) *Reader, writer func(io.Writer) *Writer) {
	readerFronts, writerFronts = append(readerFronts, reader), append(writerFronts, writer)
}

// ReaderOf returns the engine that r is a front of, or nil.
func ReaderOf(r io.Reader) *Reader { return behind(r, readerFronts) }

// WriterOf returns the engine that w is a front of, or nil.
func WriterOf(w io.Writer) *Writer { return behind(w, writerFronts) }

func behind[Front any, Engine Reader | Writer](front Front, kinds []func(Front) *Engine) (e *Engine) {
	for i := 0; i < len(kinds) && e == nil; i++ {
		e = kinds[i](front)
	}
	return e
}
