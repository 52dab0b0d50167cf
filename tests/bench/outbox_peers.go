package main

import (
	"bytes"
	"net"
	"sync"

	"github.com/bytedance/gopkg/lang/mcache"
)

// These are what a careful programmer would write in place of an outbox, and of a writer that takes over buffers.

// A gatherer writes messages with one writev, and first copies the small ones together.
type gatherer struct {
	joined       []byte
	pieces, rest net.Buffers
}

var gatherers = sync.Pool{New: func() any { return &gatherer{joined: make([]byte, 0, 64<<10)} }}

func gather(conn net.Conn, messages [][]byte) (err error) {
	if len(messages) == 1 {
		_, err = conn.Write(messages[0])
		return err
	}
	g := gatherers.Get().(*gatherer)
	defer gatherers.Put(g)
	joined, pieces, from := g.joined, g.pieces[:0], 0
	for _, m := range messages {
		if len(m) < 2048 {
			joined = append(joined, m...)
			continue
		}
		if from < len(joined) {
			pieces, from = append(pieces, joined[from:]), len(joined)
		}
		pieces = append(pieces, m)
	}
	if from < len(joined) {
		pieces = append(pieces, joined[from:])
	}
	g.joined, g.pieces, g.rest = joined[:0], pieces, pieces
	_, err = g.rest.WriteTo(conn)
	return err
}

// A plainQueue shares each message with the other queues, and has a goroutine only while there is work.
type plainQueue struct {
	conn  net.Conn
	limit int
	start func()

	mu           sync.Mutex
	emptied      sync.Cond
	queue, spare [][]byte
	pending      int
	failed       bool
}

func (q *plainQueue) send(message []byte) (full bool) {
	q.mu.Lock()
	first := q.pending == 0
	if full = q.failed || q.pending+len(message) > q.limit; !full {
		q.queue, q.pending = append(q.queue, message), q.pending+len(message)
	}
	q.mu.Unlock()
	if first && !full {
		go q.start()
	}
	return full
}

func (q *plainQueue) drain() {
	q.mu.Lock()
	defer q.mu.Unlock()
	for q.pending > 0 {
		batch, size := q.queue, q.pending
		q.queue = q.spare
		q.mu.Unlock()
		err := gather(q.conn, batch)
		clear(batch)
		q.mu.Lock()
		if q.spare, q.pending = batch[:0], q.pending-size; err != nil {
			q.queue, q.spare, q.pending, q.failed = nil, nil, 0, true
		}
	}
	q.emptied.Broadcast()
}

func plainBroker(conns []net.Conn) broker { return limitedPlainBroker(conns, 8<<20) }

func limitedPlainBroker(conns []net.Conn, limit int) broker {
	var queues []*plainQueue
	for _, conn := range conns {
		q := &plainQueue{conn: conn, limit: limit}
		q.start, q.emptied.L = q.drain, &q.mu
		queues = append(queues, q)
	}
	return broker{
		publish: func(text []byte) (full bool) {
			message := bytes.Clone(text)
			for _, q := range queues {
				full = q.send(message) || full
			}
			return full
		},
		flush: func() {
			for _, q := range queues {
				q.mu.Lock()
				for q.pending > 0 {
					q.emptied.Wait()
				}
				q.mu.Unlock()
			}
		},
		drop: func() {}, // closing the connections does it
	}
}

// channelBroker lets 256 messages wait for each connection.
func channelBroker(conns []net.Conn) broker {
	var channels []chan []byte
	var pending sync.WaitGroup
	for _, conn := range conns {
		c := make(chan []byte, 256)
		channels = append(channels, c)
		go func() {
			for message := range c {
				_, _ = conn.Write(message) // the subscriber may have left
				pending.Done()
			}
		}()
	}
	return broker{
		publish: func(text []byte) (full bool) {
			message := bytes.Clone(text)
			for _, c := range channels {
				pending.Add(1)
				select {
				case c <- message:
				default:
					pending.Done()
					full = true
				}
			}
			return full
		},
		flush: pending.Wait,
		drop: func() {
			for _, c := range channels {
				close(c)
			}
		},
	}
}

// vectorBroker is writerBroker on pooled slices, which need no count of references because one goroutine does it all.
func vectorBroker(conns []net.Conn) broker {
	var burst [][]byte
	return broker{
		publish: func(text []byte) bool {
			burst = append(burst, append(mcache.Malloc(0, len(text)), text...))
			return false
		},
		flush: func() {
			for _, conn := range conns {
				check(gather(conn, burst))
			}
			for _, message := range burst {
				mcache.Free(message)
			}
			burst = burst[:0]
		},
	}
}
