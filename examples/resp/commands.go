package main

import (
	"bytes"
	"fmt"
	"runtime"
)

type command struct {
	name        []byte
	least, most int // arguments after the name
	run         func(c *session, args []buffer)
}

var commands = []command{
	{[]byte("get"), 1, 1, (*session).get},
	{[]byte("set"), 2, 2, (*session).set},
	{[]byte("del"), 1, maxArgs, (*session).del},
	{[]byte("ping"), 0, 1, (*session).ping},
	{[]byte("echo"), 1, 1, (*session).ping},
	{[]byte("info"), 0, maxArgs, (*session).info},
}

// execute adds the answer to a request to the reply. The parser still owns the arguments.
func (c *session) execute(request []buffer) {
	name, args := request[0].Bytes(), request[1:]
	for i := range commands {
		switch cmd := &commands[i]; {
		case !bytes.EqualFold(name, cmd.name):
			continue
		case len(args) < cmd.least || len(args) > cmd.most:
			c.reply.line(fmt.Sprintf("-ERR wrong number of arguments for '%s' command", cmd.name))
		default:
			cmd.run(c, args)
		}
		return
	}
	c.reply.line(fmt.Sprintf("-ERR unknown command %.64q", name))
}

func (c *session) get(args []buffer) {
	value, found := c.store.get(args[0].Bytes())
	if !found {
		c.reply.line("$-1")
		return
	}
	c.reply.value(value)
	value.Release()
}

func (c *session) set(args []buffer) {
	c.store.set(args[0].Bytes(), args[1])
	c.reply.line("+OK")
}

func (c *session) del(keys []buffer) {
	n := 0
	for _, key := range keys {
		if c.store.delete(key.Bytes()) {
			n++
		}
	}
	c.reply.number(':', n)
}

// ping also serves ECHO, which is PING with a message.
func (c *session) ping(args []buffer) {
	if len(args) == 0 {
		c.reply.line("+PONG")
		return
	}
	c.reply.value(args[0])
}

func (c *session) info([]buffer) {
	s := c.allocator.Stats()
	var mem runtime.MemStats
	runtime.ReadMemStats(&mem)
	var text []byte
	field := func(name string, n int64) { text = fmt.Appendf(text, "%s:%d\r\n", name, n) }
	field("connected_clients", c.clients.Load())
	field("keys", int64(c.store.len()))
	field("live_buffers", s.Heap.LiveBuffers+s.Direct.LiveBuffers)
	field("live_bytes", s.Heap.LiveBytes+s.Direct.LiveBytes)
	field("cached_bytes", s.Heap.CachedBytes+s.Direct.CachedBytes)
	field("reserved_bytes", s.Heap.ReservedBytes+s.Direct.ReservedBytes)
	field("go_allocations", int64(mem.Mallocs))
	c.reply.bulk(text)
}
