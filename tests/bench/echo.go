package main

import (
	std "bufio"
	"net"
	"runtime"

	"github.com/bufsmith/bufsmith/adapters/bufio"
	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// echoRow sends a line of 64 bytes over loopback and has it echoed, with the contender at both ends. It runs
// on one P, which always has one end to run. So the time that passes is CPU time, the kernel's included.
func echoRow() row {
	return pairRow("A request and a reply of 64 B on TCP", bufioName, 1.02, 0.98, func(*bytebuf.PooledAllocator) (work, work) {
		return echoes(func(c net.Conn) (lineReader, lineWriter) { return bufio.NewReader(c), bufio.NewWriter(c) }),
			echoes(func(c net.Conn) (lineReader, lineWriter) { return std.NewReader(c), std.NewWriter(c) })
	})
}

func echoes(buffer func(net.Conn) (lineReader, lineWriter)) work {
	l := must(net.Listen("tcp", "127.0.0.1:0"))
	client, server := must(net.Dial("tcp", l.Addr().String())), must(l.Accept())
	check(l.Close())
	kept = append(kept, func() { check(client.Close()) })
	go func() {
		echoLines(buffer(server))
		check(server.Close())
	}()
	r, w := buffer(client)
	return func(n int) {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
		for range n {
			must(w.Write(someLine))
			check(w.Flush())
			must(r.ReadSlice('\n'))
		}
	}
}
