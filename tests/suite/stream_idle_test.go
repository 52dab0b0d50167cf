package suite

import (
	"bytes"
	"net"
	"runtime"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// goHeap returns the size of what is live on the Go heap. A sync.Pool takes two collections to empty.
func goHeap() int64 {
	runtime.GC()
	runtime.GC()
	return heapNow()
}

// heapNow is goHeap with the garbage.
func heapNow() int64 {
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	return int64(m.HeapAlloc)
}

// An idleCase makes a stream, reads a message of the given size with it, and calls idle before it goes quiet.
type idleCase func(a *bytebuf.PooledAllocator, conn net.Conn, size int, idle func())

// A notifier discards what is written, and calls a function once it has had so many bytes.
type notifier struct {
	left int
	done func()
}

func (n *notifier) Write(p []byte) (int, error) {
	if n.left -= len(p); n.left == 0 {
		n.done()
	}
	return len(p), nil
}

var idleCases = map[string]idleCase{
	"a reader waits": func(a *bytebuf.PooledAllocator, conn net.Conn, size int, idle func()) {
		r := a.NewReader(conn)
		must(r.Next(size))
		idle()
		_, _ = r.Peek(1)
		_ = r.Close()
	},
	"a sized reader waits": func(a *bytebuf.PooledAllocator, conn net.Conn, _ int, idle func()) {
		r := a.NewReaderSize(conn, 1<<20)
		must(r.ReadSlice('\n'))
		idle()
		_, _ = r.ReadSlice('\n')
	},
	"a reader is parked": func(a *bytebuf.PooledAllocator, conn net.Conn, _ int, idle func()) {
		r := a.NewReader(conn)
		must(r.ReadString('\n'))
		idle()
		_, _ = conn.Read(make([]byte, 1))
		_ = r.Close()
	},
	"a writer copies": func(a *bytebuf.PooledAllocator, conn net.Conn, size int, idle func()) {
		w := a.NewWriter(&notifier{size, idle})
		_, _ = w.ReadFrom(conn)
		_ = w.Close()
	},
}

// idleCost returns the memory that each stream takes once it has carried one message. That is what comes
// free when the streams end, while their connections and goroutines stay.
func idleCost(t *testing.T, network string, size int, c idleCase) int64 {
	const conns = 100
	a := newPooled(t, bytebuf.Config{})
	message := append(bytes.Repeat([]byte{'x'}, size-1), '\n')
	var clients, servers []net.Conn
	var idle, ended atomic.Int32
	for range conns {
		client, server := socketPair(t, map[string]string{"wrapper": "tcp", "tcp": "tcp", "tls": "tls"}[network])
		if network == "wrapper" {
			server = struct{ net.Conn }{server}
		}
		clients, servers = append(clients, client), append(servers, server)
		go func() {
			c(a, server, size, func() { idle.Add(1) })
			ended.Add(1)
			<-t.Context().Done()
		}()
		must(client.Write(message))
	}
	eventually(t, "every message is read", func() bool { return idle.Load() == conns })
	time.Sleep(10 * time.Millisecond) // the last of them reaches its wait
	with := goHeap() + liveBytes(a)
	for _, server := range servers {
		require.NoError(t, server.SetReadDeadline(time.Unix(1, 0)))
	}
	eventually(t, "every stream has ended", func() bool { return ended.Load() == conns })
	without := goHeap()
	runtime.KeepAlive(message)
	runtime.KeepAlive(clients)
	runtime.KeepAlive(servers)
	return (with - without) / conns
}

func TestIdleStreamTakesAKibibyte(t *testing.T) {
	alone(t, func() {
		for _, network := range []string{"tcp", "wrapper", "tls"} {
			for name, c := range idleCases {
				t.Run(network+"/"+name, func(t *testing.T) {
					for _, size := range []int{300, 100_000} {
						assert.LessOrEqual(t, idleCost(t, network, size, c), int64(1024), "after %d bytes", size)
					}
				})
			}
		}
	})
}
