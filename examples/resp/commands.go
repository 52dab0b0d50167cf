package main

import (
	"bytes"
	"fmt"
	"runtime"
	"runtime/metrics"
)

type command struct {
	name        []byte
	least, most int  // arguments after the name
	listening   bool // a subscriber may use it
	run         func(c *session, args []argument)
}

var commands = []command{
	{[]byte("get"), 1, 1, false, (*session).get},
	{[]byte("set"), 2, 2, false, (*session).set},
	{[]byte("del"), 1, maxArgs, false, (*session).del},
	{[]byte("ping"), 0, 1, true, (*session).ping},
	{[]byte("echo"), 1, 1, false, (*session).ping},
	{[]byte("info"), 0, maxArgs, false, (*session).info},
	{[]byte("publish"), 2, 2, false, (*session).publish},
	{[]byte("subscribe"), 1, maxArgs, true, (*session).subscribe},
	{[]byte("unsubscribe"), 0, maxArgs, true, (*session).unsubscribe},
}

// execute writes the answer to a request.
func (c *session) execute(request []argument) {
	name, args := request[0].bytes, request[1:]
	for i := range commands {
		switch cmd := &commands[i]; {
		case !bytes.EqualFold(name, cmd.name):
			continue
		case len(args) < cmd.least || len(args) > cmd.most:
			c.reply.line(fmt.Sprintf("-ERR wrong number of arguments for '%s' command", cmd.name))
		case c.subscriber != nil && !cmd.listening:
			c.reply.line(fmt.Sprintf("-ERR a subscriber cannot use the '%s' command", cmd.name))
		default:
			cmd.run(c, args)
		}
		return
	}
	c.reply.line(fmt.Sprintf("-ERR unknown command %.64q", name))
}

func (c *session) get(args []argument) {
	if value, found := c.store.get(args[0].bytes); found {
		c.reply.value(value)
	} else {
		c.reply.line("$-1")
	}
}

func (c *session) set(args []argument) {
	value, err := args[1].keep(c.allocator)
	if err != nil {
		c.reply.line("-ERR " + err.Error())
		return
	}
	c.store.set(args[0].bytes, value)
	c.reply.line("+OK")
}

func (c *session) del(args []argument) {
	n := 0
	for _, key := range args {
		if c.store.delete(key.bytes) {
			n++
		}
	}
	c.reply.number(':', n)
}

// ping also serves ECHO, which is PING with a message.
func (c *session) ping(args []argument) {
	var message []byte
	if len(args) > 0 {
		message = args[0].bytes
	}
	switch {
	case c.subscriber != nil:
		c.reply.line("*2\r\n$4\r\npong")
		c.reply.bulk(message)
	case len(args) == 0:
		c.reply.line("+PONG")
	default:
		c.reply.bulk(message)
	}
}

func (c *session) info([]argument) {
	s := c.allocator.Stats()
	var mem runtime.MemStats
	runtime.ReadMemStats(&mem)
	collector := []metrics.Sample{{Name: "/cpu/classes/gc/total:cpu-seconds"}}
	metrics.Read(collector)
	var text []byte
	field := func(name string, n int64) { text = fmt.Appendf(text, "%s:%d\r\n", name, n) }
	field("connected_clients", c.clients.Load())
	field("keys", int64(c.store.len()))
	field("live_buffers", s.Heap.LiveBuffers+s.Direct.LiveBuffers)
	field("live_bytes", s.Heap.LiveBytes+s.Direct.LiveBytes)
	field("cached_bytes", s.Heap.CachedBytes+s.Direct.CachedBytes)
	field("reserved_bytes", s.Heap.ReservedBytes+s.Direct.ReservedBytes)
	field("memory_waiters", s.Direct.Waiters)
	field("go_allocations", int64(mem.Mallocs))
	field("gc_cpu_microseconds", int64(1e6*collector[0].Value.Float64()))
	c.reply.bulk(text)
}
