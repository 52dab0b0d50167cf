package main

import (
	"bytes"
	"context"
	"fmt"
	"maps"
	"net"
	"slices"
	"sync"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// A subscriber that falls maxBacklog bytes behind is dropped.
const maxBacklog = 32 << 20

// A subscriber is a connection that listens to some channels. All that is written to it goes through its outbox.
type subscriber struct {
	conn   net.Conn
	outbox *bytebuf.Outbox
	answer bytes.Buffer // to the command that is under way; no message may come in the middle of it
}

// keepUnless drops the subscriber if there is an error, and reports whether it stays.
func (s *subscriber) keepUnless(err error) bool {
	if err != nil {
		_ = s.conn.Close() // which ends its session
	}
	return err == nil
}

// A broker knows who listens to each channel.
type broker struct {
	mu       sync.RWMutex
	channels map[string][]*subscriber
}

func (b *broker) remove(channel string, s *subscriber) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.channels[channel] = slices.DeleteFunc(b.channels[channel], func(t *subscriber) bool { return t == s }); len(b.channels[channel]) == 0 {
		delete(b.channels, channel)
	}
}

// publish encodes the message once, and all the subscribers share that copy.
func (c *session) publish(args []argument) {
	channel, text := args[0].bytes, args[1].bytes
	var scratch [128]byte
	head := append(appendNumber(append(scratch[:0], "*3\r\n$7\r\nmessage\r\n"...), '$', len(channel)), channel...)
	message, err := copyOf(c.allocator, appendNumber(append(head, "\r\n"...), '$', len(text)), text, []byte("\r\n"))
	if err != nil {
		c.reply.line("-ERR " + err.Error())
		return
	}
	defer message.Release()
	if message.ReadableBytes() > maxBacklog {
		c.reply.line("-ERR the message is larger than a subscriber's backlog")
		return
	}
	reached := 0
	c.broker.mu.RLock()
	for _, s := range c.broker.channels[string(channel)] {
		if s.keepUnless(message.SendTo(s.outbox)) {
			reached++
		}
	}
	c.broker.mu.RUnlock()
	c.reply.number(':', reached)
}

func (c *session) subscribe(args []argument) {
	if c.subscriber == nil {
		s := &subscriber{conn: c.conn}
		var err error
		s.outbox, err = c.allocator.NewOutbox(c.conn, bytebuf.OutboxConfig{MaxBytes: maxBacklog, OnError: func(err error) { s.keepUnless(err) }})
		if !s.keepUnless(err) || c.reply.Flush() != nil {
			return
		}
		c.subscriber, c.channels = s, make(map[string]bool)
		c.reply.Reset(&s.answer)
	}
	// Under the lock, no message can come before its channel's confirmation, or be missed after it.
	c.broker.mu.Lock()
	defer c.broker.mu.Unlock()
	for _, arg := range args {
		if channel := string(arg.bytes); !c.channels[channel] {
			c.channels[channel] = true
			c.broker.channels[channel] = append(c.broker.channels[channel], c.subscriber)
		}
		c.confirm("subscribe", arg.bytes)
	}
	c.queueAnswer()
}

// queueAnswer puts a subscriber's answer in its outbox, as one message.
func (c *session) queueAnswer() {
	if s := c.subscriber; s != nil {
		_ = c.reply.Flush() // a bytes.Buffer cannot fail
		_, err := s.outbox.Write(s.answer.Bytes())
		s.keepUnless(err)
		s.answer = bytes.Buffer{}
	}
}

func (c *session) unsubscribe(args []argument) {
	if len(args) == 0 {
		for _, channel := range slices.Sorted(maps.Keys(c.channels)) {
			args = append(args, argument{bytes: []byte(channel)})
		}
	}
	if len(args) == 0 {
		c.reply.line("*3\r\n$11\r\nunsubscribe\r\n$-1\r\n:0")
	}
	for _, arg := range args {
		delete(c.channels, string(arg.bytes))
		c.broker.remove(string(arg.bytes), c.subscriber)
		c.confirm("unsubscribe", arg.bytes)
	}
	if len(c.channels) == 0 {
		c.stopListening()
	}
}

func (c *session) confirm(what string, channel []byte) {
	c.reply.line(fmt.Sprintf("*3\r\n$%d\r\n%s", len(what), what))
	c.reply.bulk(channel)
	c.reply.number(':', len(c.channels))
}

// stopListening leaves every channel, waits until the outbox is empty, and answers directly again.
func (c *session) stopListening() {
	if c.subscriber == nil {
		return
	}
	for channel := range c.channels {
		c.broker.remove(channel, c.subscriber)
	}
	c.queueAnswer()
	c.subscriber.keepUnless(c.subscriber.outbox.Wait(context.Background(), 0))
	c.subscriber, c.channels = nil, nil
	c.reply.Reset(c.conn)
}
