package main

import (
	"net"
	"sync"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// A subscriber that has maxBacklog bytes still to be sent when another message comes is dropped.
const maxBacklog = 32 << 20

// A subscriber is a queue of messages for one connection, and the goroutine that writes them. Nobody
// waits for it to take one.
type subscriber struct {
	allocator *bytebuf.PooledAllocator
	conn      net.Conn
	done      sync.WaitGroup

	mu      sync.Mutex
	changed sync.Cond
	queue   []buffer
	backlog int
	closed  bool
}

func newSubscriber(a *bytebuf.PooledAllocator, conn net.Conn) *subscriber {
	s := &subscriber{allocator: a, conn: conn}
	s.changed.L = &s.mu
	s.done.Go(s.deliver)
	return s
}

// send queues a reference of its own to the message, unless the subscriber has gone.
func (s *subscriber) send(message buffer) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.backlog >= maxBacklog && !s.closed {
		s.closed = true
		_ = s.conn.Close()
	}
	if !s.closed {
		message.Retain()
		s.queue, s.backlog = append(s.queue, message), s.backlog+message.ReadableBytes()
	}
	s.changed.Signal()
	return !s.closed
}

// Write queues a copy of p.
func (s *subscriber) Write(p []byte) (int, error) {
	b, err := copyOf(s.allocator, p)
	if err != nil {
		_ = s.conn.Close()
		return 0, err
	}
	defer b.Release()
	if !s.send(b) {
		return 0, net.ErrClosed
	}
	return len(p), nil
}

// take notes that some bytes have been sent, and waits for more. It returns none at the end.
func (s *subscriber) take(sent int, spare []buffer) (batch []buffer) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for s.backlog -= sent; len(s.queue) == 0 && !s.closed; {
		s.changed.Wait()
	}
	batch, s.queue = s.queue, spare[:0]
	return batch
}

func (s *subscriber) deliver() {
	w, sent := s.allocator.NewWriter(s.conn), 0
	defer func() { _ = w.Close() }()
	for batch := s.take(0, nil); len(batch) > 0; batch = s.take(sent, batch) {
		sent = 0
		for _, message := range batch {
			sent += message.ReadableBytes()
			_ = message.AppendToStream(w) // this releases it, even after an error
		}
		if w.Flush() != nil {
			_ = s.conn.Close()
		}
	}
}

// finish takes no more messages, and waits until the rest have gone.
func (s *subscriber) finish() {
	s.mu.Lock()
	s.closed = true
	s.changed.Signal()
	s.mu.Unlock()
	s.done.Wait()
}
