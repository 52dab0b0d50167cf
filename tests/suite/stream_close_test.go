package suite

import (
	"bytes"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"net/http/httptest"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

func TestCloseWhileAReadIsBlocked(t *testing.T) {
	needChunk(t, 1<<20)
	for name, call := range map[string]func(r *bytebuf.StreamReader) error{
		"Next":       func(r *bytebuf.StreamReader) error { return second(r.Next(200_000)) },
		"Peek":       func(r *bytebuf.StreamReader) error { return second(r.Peek(200_000)) },
		"Discard":    func(r *bytebuf.StreamReader) error { return second(r.Discard(200_000)) },
		"ReadString": func(r *bytebuf.StreamReader) error { return second(r.ReadString('\n')) },
		"ReadFull":   func(r *bytebuf.StreamReader) error { return second(io.ReadFull(r, make([]byte, 200_000))) },
		"WriteTo":    func(r *bytebuf.StreamReader) error { return second(r.WriteTo(io.Discard)) },
		"NextBuf":    func(r *bytebuf.StreamReader) error { return second(nextByteBuf(must(r.SplitLines(1 << 20)))) },
	} {
		t.Run(name, func(t *testing.T) {
			overAnyStream(t, func(t *testing.T, client net.Conn, server io.ReadWriter) {
				for _, sent := range []int{0, 100, 100_000} {
					a := newPooled(t, bytebuf.Config{ZeroOnRelease: sent == 100})
					r, done := a.NewReader(server), make(chan error)
					reads := make(chan struct{}, 1<<16)
					r.SetFlush(func() error { reads <- struct{}{}; return nil })
					go func() { done <- call(r) }()
					<-reads
					must(client.Write(make([]byte, sent)))
					require.NoError(t, r.Close())

					others := neighbours{a: a, random: rand.New(rand.NewPCG(1, 1))}
					for range 8 {
						others.stir()
					}
					must(client.Write(make([]byte, 300)))
					require.ErrorIs(t, <-done, bytebuf.ErrClosed)
					require.ErrorIs(t, second(r.Read(make([]byte, 1))), bytebuf.ErrClosed)
					for _, l := range others.loans {
						require.True(t, bytes.Equal(l.want, l.p))
					}
					others.leave()

					// The next reader starts from a quiet connection.
					go func() { _, _ = client.Write([]byte{1}) }()
					must(a.NewReaderSize(server, 4096).ReadString(1))
				}
			})
		})
	}
}

func TestCloseEndsAWaitAtTheCap(t *testing.T) {
	a := oneChunk(t)
	defer must(a.DirectBuffer(chunk)).Release()
	r, done := a.NewReader(bytes.NewReader(filler)), make(chan error)
	r.SetContext(soon(t))
	go func() { done <- second(r.Next(len(filler))) }()
	awaitWaiters(t, a, 1)
	require.NoError(t, r.Close())
	require.ErrorIs(t, <-done, bytebuf.ErrClosed)
}

// net/http closes a request's body from a goroutine of its own, while another may be reading it.
func TestReaderAsARequestBody(t *testing.T) {
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.CopyN(io.Discard, r.Body, 1000)
		w.WriteHeader(http.StatusTeapot)
	}))
	server.EnableHTTP2 = true
	server.StartTLS()
	defer server.Close()
	a := newPooled(t, bytebuf.Config{ZeroOnRelease: true})
	for range 20 {
		body := a.NewReader(&endless{p: filler[:700]})
		response, err := server.Client().Do(must(http.NewRequestWithContext(soon(t), http.MethodPost, server.URL, body)))
		require.NoError(t, err)
		assert.Equal(t, http.StatusTeapot, response.StatusCode)
		require.NoError(t, response.Body.Close())
	}
}

func TestCloseWhileAWriteIsBlocked(t *testing.T) {
	a := bytebuf.NewTestAllocator(t)
	from, to := io.Pipe()
	w := a.NewWriter(to)
	require.NoError(t, w.Append(joined(a, 2, 5000)))
	var wg sync.WaitGroup
	wg.Go(func() { assert.NoError(t, w.Flush()) })
	must(io.ReadFull(from, make([]byte, 10)))
	require.ErrorIs(t, w.Close(), bytebuf.ErrInUse)
	assert.Equal(t, make([]byte, 9990), must(io.ReadAll(io.LimitReader(from, 9990))))
	wg.Wait()
	require.ErrorIs(t, w.WriteByte(1), bytebuf.ErrClosed)
	require.NoError(t, w.Close())
}

func TestDroppedStreamsLoseNothing(t *testing.T) {
	overAnyStream(t, func(t *testing.T, client net.Conn, server io.ReadWriter) {
		a := newPooled(t, bytebuf.Config{})
		must(io.WriteString(client, "hello, world"))
		hello := must(a.NewReader(server).Next(5))          //bytebuf:ignore the reader is meant to be dropped
		room := a.NewWriter(server).AvailableBuffer()[:100] //bytebuf:ignore and so are the writers
		clear(room)
		assert.Zero(t, live(a.Stats()))

		require.NoError(t, a.NewWriter(server).Append(joined(a, 2, 5000))) //bytebuf:ignore as above
		eventually(t, "what was appended goes back", func() bool { return live(a.Stats()) == 0 })
		others := neighbours{a: a, random: rand.New(rand.NewPCG(1, 1))}
		others.stir()
		others.leave()
		assert.Equal(t, "hello", string(hello))
		assert.Equal(t, make([]byte, 100), room)
	})
}

func TestDroppedLargeFrameNamesTheReadersLine(t *testing.T) {
	overTCPAndTLS(t, func(t *testing.T, client, server net.Conn) {
		w := newWatcher(bytebuf.LeakSampled)
		go func() { _, _ = client.Write(filler) }()
		r, line := w.pooled.NewReader(server), here() //bytebuf:ignore the leak is the test
		assert.Equal(t, filler, must(r.Peek(len(filler))))
		leaks := w.reports(t)
		require.Len(t, leaks, 1)
		assert.Contains(t, leaks[0].String(), line)
	})
}

func TestLeakOfAReceivedBufferNamesTheUsersLine(t *testing.T) {
	client, server := socketPair(t, "tcp")
	w := newWatcher(bytebuf.LeakParanoid)
	must(io.WriteString(client, "x"))
	_, line := must(must(w.pooled.NewReceiver(server, bytebuf.ReceiverConfig{})).Receive()), here() //bytebuf:ignore the leak is the test
	leaks := w.reports(t)
	require.Len(t, leaks, 1)
	assert.Contains(t, leaks[0].String(), line)
}

func TestZeroOnReleaseCoversBlocks(t *testing.T) {
	a := newPooled(t, bytebuf.Config{ZeroOnRelease: true})
	for _, end := range []func(*bytebuf.StreamReader){
		(*bytebuf.StreamReader).Trim,
		func(r *bytebuf.StreamReader) { r.Reset(nil) },
		func(r *bytebuf.StreamReader) { assert.NoError(t, r.Close()) },
	} {
		r := a.NewReaderSize(strings.NewReader("secret"), 64)
		secret := must(r.Next(6))
		end(r)
		assert.Equal(t, make([]byte, 6), secret)
	}
	for _, size := range []int{6, 1000} {
		var secret []byte
		w := a.NewWriter(writeFunc(func(p []byte) { secret = p }))
		must(w.Write(filler[:size]))
		require.NoError(t, w.Flush())
		assert.Equal(t, make([]byte, size), secret)
		runtime.KeepAlive(w)
	}
}
