package main

import (
	"bytes"
	"fmt"
	"runtime"
)

type command struct {
	name        []byte
	least, most int // arguments after the name
	run         func(c *session, r request)
}

var commands = []command{
	{[]byte("get"), 1, 1, (*session).get},
	{[]byte("set"), 2, 2, (*session).set},
	{[]byte("del"), 1, maxArgs, (*session).del},
	{[]byte("ping"), 0, 1, (*session).ping},
	{[]byte("echo"), 1, 1, (*session).ping},
	{[]byte("info"), 0, maxArgs, (*session).info},
}

// execute adds the answer to a request to the reply. The parser still owns the request.
func (c *session) execute(r request) {
	name, args := r.arg(0), r.len()-1
	for i := range commands {
		switch cmd := &commands[i]; {
		case !bytes.EqualFold(name, cmd.name):
			continue
		case args < cmd.least || args > cmd.most:
			c.reply.line(fmt.Sprintf("-ERR wrong number of arguments for '%s' command", cmd.name))
		default:
			cmd.run(c, r)
		}
		return
	}
	c.reply.line(fmt.Sprintf("-ERR unknown command %.64q", name))
}

func (c *session) get(r request) {
	if !c.store.read(r.arg(1), c.reply.value) {
		c.reply.line("$-1")
	}
}

func (c *session) set(r request) {
	value, err := r.keep(2, c.allocator)
	if err != nil {
		c.reply.line("-ERR " + err.Error())
		return
	}
	c.store.set(r.arg(1), value)
	c.reply.line("+OK")
}

func (c *session) del(r request) {
	n := 0
	for i := 1; i < r.len(); i++ {
		if c.store.delete(r.arg(i)) {
			n++
		}
	}
	c.reply.number(':', n)
}

// ping also serves ECHO, which is PING with a message.
func (c *session) ping(r request) {
	if r.len() == 1 {
		c.reply.line("+PONG")
		return
	}
	c.reply.bulk(r.arg(1))
}

func (c *session) info(request) {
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
