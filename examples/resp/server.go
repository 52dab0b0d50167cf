package main

import (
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
	broker    broker
	clients   atomic.Int64
}

func newServer(a *bytebuf.PooledAllocator) *server {
	return &server{
		allocator: a,
		store:     store{values: make(map[string]buffer)},
		broker:    broker{channels: make(map[string][]*subscriber)},
	}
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
	conn    net.Conn
	request requestReader
	reply   replyWriter

	subscriber *subscriber // nil unless it listens to some channels
	channels   map[string]bool
}

func (s *server) handle(ctx context.Context, conn net.Conn) {
	s.clients.Add(1)
	defer s.clients.Add(-1)
	defer func() { _ = conn.Close() }()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()

	c := &session{server: s, conn: conn, reply: replyWriter{s.allocator.NewWriterSize(conn, 64<<10)}}
	err := c.request.open(ctx, s.allocator, conn)
	c.request.SetFlush(c.reply.Flush) // answers go out together, and before the reader waits
	for err == nil {
		if err = c.request.read(); err == nil && len(c.request.args) > 0 {
			c.execute(c.request.args)
			c.queueAnswer()
		}
		c.request.release()
	}
	_ = c.request.Close()

	if c.subscriber != nil {
		_ = conn.SetDeadline(time.Now().Add(time.Second)) // it may never read what is queued
		c.stopListening()
	}
	if c.reply.Close() == nil && (errors.Is(err, errProtocol) || errors.Is(err, bytebuf.ErrOutOfMemory)) {
		refuse(conn, err)
	}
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
