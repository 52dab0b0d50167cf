package main

import (
	"fmt"
	"maps"
	"slices"
	"sync"
)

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

// publish encodes the message once, and gives each subscriber a reference to it.
func (c *session) publish(args []argument) {
	channel, text := args[0].bytes, args[1].bytes
	var scratch [128]byte
	head := append(appendNumber(append(scratch[:0], "*3\r\n$7\r\nmessage\r\n"...), '$', len(channel)), channel...)
	message, err := copyOf(c.allocator, appendNumber(append(head, "\r\n"...), '$', len(text)), text, []byte("\r\n"))
	if err != nil {
		c.reply.line("-ERR " + err.Error())
		return
	}
	reached := 0
	c.broker.mu.RLock()
	for _, s := range c.broker.channels[string(channel)] {
		if s.send(message) {
			reached++
		}
	}
	c.broker.mu.RUnlock()
	message.Release()
	c.reply.number(':', reached)
}

func (c *session) subscribe(args []argument) {
	if c.subscriber == nil {
		if c.reply.Flush() != nil {
			return
		}
		c.subscriber, c.channels = newSubscriber(c.allocator, c.conn), make(map[string]bool)
		c.reply.Reset(c.subscriber) // from now on answers queue up with the messages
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
	_ = c.reply.Flush()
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

// stopListening leaves every channel, waits until the queue has been sent, and answers directly again.
func (c *session) stopListening() {
	if c.subscriber == nil {
		return
	}
	for channel := range c.channels {
		c.broker.remove(channel, c.subscriber)
	}
	_ = c.reply.Flush() // if that fails, the connection has been closed
	c.subscriber.finish()
	c.subscriber, c.channels = nil, nil
	c.reply.Reset(c.conn)
}
