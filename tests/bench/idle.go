package main

import (
	"bufio"
	"bytes"
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"net/http/httptest"
	"runtime"
	"strings"
	"sync"
	"time"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

type (
	lineReader interface{ ReadSlice(byte) ([]byte, error) }
	lineWriter interface {
		io.Writer
		Flush() error
	}
)

// echoLines returns at the first error.
func echoLines(r lineReader, w lineWriter) {
	for line, err := r.ReadSlice('\n'); err == nil; line, err = r.ReadSlice('\n') {
		must(w.Write(line))
		check(w.Flush())
	}
}

// liveMemory is what is live on the Go heap and in the allocator. A sync.Pool takes two collections to empty.
func liveMemory(a *bytebuf.PooledAllocator) int64 {
	var m runtime.MemStats
	runtime.GC()
	runtime.GC()
	runtime.ReadMemStats(&m)
	return int64(m.HeapAlloc) + a.Stats().Direct.LiveBytes
}

// idleBytes returns the memory that serve holds for a connection that has had one line echoed. That is what
// comes free when serve returns, while the connection and its goroutine stay.
func idleBytes(a *bytebuf.PooledAllocator, connect func() (client, server net.Conn), serve func(net.Conn)) int64 {
	const connections = 1000
	line := []byte(strings.Repeat("x", 999) + "\n")
	var servers []net.Conn
	var serving sync.WaitGroup
	measured := make(chan struct{})
	defer close(measured)
	for range connections {
		client, server := connect()
		defer func() { _, _ = client.Close(), server.Close() }() // TLS reports that the other end has gone
		servers = append(servers, server)
		serving.Add(1)
		go func() {
			serve(server)
			serving.Done()
			<-measured
		}()
		exchange(client, line, line, make([]byte, len(line)))
	}
	time.Sleep(100 * time.Millisecond)
	with := liveMemory(a)
	for _, server := range servers {
		check(server.SetReadDeadline(time.Unix(1, 0)))
	}
	serving.Wait()
	return (with - liveMemory(a)) / connections
}

// compareIdleStreams prints what a reader and a writer hold together while they wait.
func compareIdleStreams() {
	certs := httptest.NewTLSServer(nil)
	certs.Close()
	defer runtime.KeepAlive(certs)
	a, l := newAllocator(), must(net.Listen("tcp", "127.0.0.1:0"))
	defer func() { check(l.Close()) }()

	fmt.Print("\n| Bytes in an idle reader and writer | bufsmith | bufio |\n|---|--:|--:|\n")
	for _, transport := range []string{"TCP", "A type that embeds a TCP connection", "TLS"} {
		connect := func() (client, server net.Conn) {
			client, server = must(net.Dial("tcp", l.Addr().String())), must(l.Accept())
			switch transport {
			case "TCP":
				return client, server
			case "TLS":
				return tls.Client(client, &tls.Config{InsecureSkipVerify: true}), tls.Server(server, certs.TLS)
			}
			return client, struct{ net.Conn }{server}
		}
		ours := idleBytes(a, connect, func(conn net.Conn) {
			r := a.NewReader(conn)
			echoLines(r, a.NewWriter(conn))
			check(r.Close())
		})
		plain := idleBytes(a, connect, func(conn net.Conn) { echoLines(bufio.NewReader(conn), bufio.NewWriter(conn)) })
		fmt.Printf("| %s | %d | %d |\n", transport, ours, plain)
	}
}

// followLargeFrames prints how the Go heap gives up the blocks of readers that have all lent a large frame at once, and are then idle.
func followLargeFrames() {
	a, frame := newAllocator(), make([]byte, 1<<20)
	before := liveMemory(a)
	heap := func() float64 {
		var m runtime.MemStats
		runtime.ReadMemStats(&m)
		return float64(int64(m.HeapAlloc)-before) / mib
	}
	readers := make([]*bytebuf.StreamReader, 200)
	for i := range readers {
		readers[i] = a.NewReader(bytes.NewReader(frame))
		must(readers[i].Next(len(frame)))
	}
	runtime.GC()
	fmt.Printf("\n| Go heap in MiB | On loan | 10 s later | After a collection | After a second |\n|---|--:|--:|--:|--:|\n| 200 frames of 1 MiB | %.0f |", heap())
	for _, r := range readers {
		r.Trim()
	}
	for _, step := range []func(){func() { time.Sleep(10 * time.Second) }, runtime.GC, runtime.GC} {
		step()
		fmt.Printf(" %.0f |", max(heap(), 0))
	}
	fmt.Println()
	runtime.KeepAlive(readers)
	runtime.KeepAlive(frame)
}
