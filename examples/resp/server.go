package main

import (
	"cmp"
	"context"
	"errors"
	"io"
	"log"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

type buffer = bytebuf.PooledDirectByteBuf

type server struct {
	allocator *bytebuf.PooledAllocator
	store     store
	clients   atomic.Int64
}

func newServer(a *bytebuf.PooledAllocator) *server {
	return &server{allocator: a, store: store{values: make(map[string]buffer)}}
}

// serve answers connections until ctx ends, and then releases all it holds.
func (s *server) serve(ctx context.Context, l net.Listener) error {
	defer s.store.clear()
	var sessions sync.WaitGroup
	defer sessions.Wait()
	defer context.AfterFunc(ctx, func() { _ = l.Close() })()
	for {
		conn, err := l.Accept()
		switch {
		case err == nil:
			sessions.Go(func() { s.handle(ctx, conn) })
		case ctx.Err() != nil:
			return nil
		case errors.Is(err, net.ErrClosed):
			return err
		default: // such as too many open files, which may pass
			log.Print(err)
			time.Sleep(100 * time.Millisecond)
		}
	}
}

// A session is one connection.
type session struct {
	*server
	conn   net.Conn
	parser parser
	reply  reply
}

func (s *server) handle(ctx context.Context, conn net.Conn) {
	s.clients.Add(1)
	defer s.clients.Add(-1)
	defer func() { _ = conn.Close() }()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()

	c := &session{server: s, conn: conn, parser: parser{allocator: s.allocator}}
	if err := c.run(); errors.Is(err, errProtocol) || errors.Is(err, bytebuf.ErrOutOfMemory) {
		refuse(conn, err)
	}
}

// run returns the error that ends the connection, and leaves no buffer live.
func (c *session) run() error {
	r, err := c.allocator.NewReceiver(c.conn, bytebuf.ReceiverConfig{})
	if err != nil {
		return err
	}
	c.reply = reply{allocator: c.allocator, parts: c.allocator.CompositeBuffer()}
	defer c.reply.parts.Release()
	defer c.parser.release()

	err = r.ReceiveLoop(c.received)
	if errors.Is(err, io.EOF) && c.parser.inRequest() {
		return protocolError("the input ends inside a request")
	}
	return err
}

// received answers the requests in a batch of reads, with one write if they are small.
func (c *session) received(reads []buffer) (err error) {
	for _, b := range reads {
		if err == nil {
			err = c.consume(b.Bytes())
		}
		b.Release()
	}
	if !c.parser.inRequest() {
		c.parser.release()
	}
	return cmp.Or(c.reply.flush(c.conn), err)
}

func (c *session) consume(input []byte) error {
	// A client that pipelines and does not read must wait, and not fill memory with replies.
	const maxPending = 64 << 10
	for len(input) > 0 {
		rest, complete, err := c.parser.parse(input)
		if complete {
			c.execute(c.parser.request())
			c.parser.next()
			if err = c.reply.err; err == nil && c.reply.size >= maxPending {
				err = c.reply.flush(c.conn)
			}
		}
		if err != nil {
			return err
		}
		input = rest
	}
	return nil
}

// refuse tells the client why its connection ends. Closing a socket that has unread input
// resets it, which could destroy the message, so it then discards input for a moment.
func refuse(conn net.Conn, reason error) {
	_ = conn.SetDeadline(time.Now().Add(time.Second))
	_, _ = io.WriteString(conn, "-ERR "+reason.Error()+"\r\n")
	if tcp, ok := conn.(*net.TCPConn); ok && tcp.CloseWrite() == nil {
		_, _ = io.Copy(io.Discard, conn)
	}
}
