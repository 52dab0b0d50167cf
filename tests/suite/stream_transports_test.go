package suite

import (
	"bytes"
	"errors"
	"io"
	"net"
	"os"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// This file tests that a guess about the transport never drops, cuts or delays a byte.

func udpPair(t *testing.T) (client, server net.Conn) {
	server, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil && runtime.GOOS == "windows" {
		t.Skipf("package net cannot open a UDP socket under Wine: %v", err)
	}
	require.NoError(t, err)
	client = must(net.Dial("udp", server.LocalAddr().String()))
	t.Cleanup(func() { assert.NoError(t, errors.Join(client.Close(), server.Close())) })
	require.NoError(t, server.SetDeadline(time.Now().Add(time.Minute)))
	return client, server
}

// A quicStream carries a stream of bytes, although its address is a datagram socket's.
type quicStream struct{ readerConn }

func (quicStream) LocalAddr() net.Addr { return new(net.UDPAddr) }

func TestStreamWithADatagramAddress(t *testing.T) {
	a := bytebuf.NewTestAllocator(t)
	stream := func() net.Conn { return quicStream{readerConn{Reader: bytes.NewReader(filler)}} }
	r := a.NewReader(stream())
	assert.Equal(t, filler, must(r.Next(len(filler))))
	r.Reset(stream())
	assert.Equal(t, filler, must(io.ReadAll(r)))
	r.Reset(stream())
	owned := must(r.ReadRetainedSlice(len(filler)))
	assert.Equal(t, filler, owned.Bytes())
	owned.Release()
	require.NoError(t, r.Close())

	var got []byte
	require.ErrorIs(t, must(a.NewReceiver(stream(), bytebuf.ReceiverConfig{})).ReceiveLoop(func(reads []bytebuf.PooledDirectByteBuf) error {
		got = append(got, reads[0].Bytes()...)
		reads[0].Release()
		return nil
	}), io.EOF)
	assert.Equal(t, filler, got)
}

func TestDatagramsBehindAWrapper(t *testing.T) {
	client, server := udpPair(t)
	a := bytebuf.NewTestAllocator(t)
	for _, source := range []io.Reader{io.TeeReader(server, io.Discard), struct{ net.Conn }{server}} {
		r := a.NewReader(source)
		for _, size := range []int{200, 1, 4096, 1, 1, 1, 4096} {
			must(client.Write(filler[:size]))
			must(client.Write(filler[:size])) // this one comes while the first is buffered
			assert.Equal(t, bytes.Repeat(filler[:size], 2), must(r.Next(2*size)))
		}
		require.NoError(t, r.Close())
	}
}

func TestTheEndOfALargeOwnedFrameCutsNoMessage(t *testing.T) {
	rest := filler
	r := bytebuf.NewTestAllocator(t).NewReader(readerFunc(func(p []byte) (int, error) {
		message := rest[:min(len(rest), 4000)]
		rest = rest[len(message):]
		return copy(p, message), nil
	}))
	b := must(r.ReadRetainedSlice(101_000))
	defer b.Release()
	assert.Equal(t, filler[:110_000], append(bytes.Clone(b.Bytes()), must(r.Next(9000))...))
	assert.Len(t, rest, len(filler)-112_000)
}

func TestWriterFlushesDatagramsThatFit(t *testing.T) {
	client, server := udpPair(t)
	if second(client.Write(filler[:65507])) != nil {
		t.Skip("this system has a lower limit than UDP's")
	}
	p := make([]byte, 1<<16)
	must(server.Read(p))
	w := bytebuf.NewTestAllocator(t).NewWriter(client)
	for range 700 {
		must(w.Write(filler[:100]))
	}
	require.NoError(t, w.Close())
	assert.Equal(t, []int{65500, 4500}, []int{must(server.Read(p)), must(server.Read(p))})
}

func TestANumberIsNotSplitBetweenDatagrams(t *testing.T) {
	var sizes []int
	w := bytebuf.NewTestAllocator(t).NewWriter(datagramWriter{writeFunc(func(p []byte) { sizes = append(sizes, len(p)) })})
	must(w.Write(filler[:w.Size()-3]))
	require.NoError(t, errors.Join(w.WriteUint64(1), w.Flush()))
	assert.Equal(t, []int{65504, 8}, sizes)
}

type datagramWriter struct{ io.Writer }

func (datagramWriter) LocalAddr() net.Addr { return new(net.UDPAddr) }

func TestAMessageThatIsTooLongIsDroppedWhole(t *testing.T) {
	if runtime.GOARCH == "wasm" {
		t.Skip("package net's simulated sockets block on such a message")
	}
	client, server := socketPair(t, "unixpacket")
	a := bytebuf.NewTestAllocator(t)
	r, receiver := a.NewReader(server), must(a.NewReceiver(server, bytebuf.ReceiverConfig{}))
	for _, read := range []func() (direct, error){func() (direct, error) { return r.ReadRetainedSlice(4) }, receiver.Receive} {
		if second(client.Write(filler[:70_000])) != nil {
			t.Skip("this system carries no such message")
		}
		must(io.WriteString(client, "next"))
		require.ErrorIs(t, second(read()), bytebuf.ErrTooLarge)
		b := must(read())
		assert.Equal(t, "next", string(b.Bytes()))
		b.Release()
	}

	must(client.Write(filler[:65_000]))
	must(client.Write(filler[:70_000]))
	require.ErrorIs(t, second(r.ReadRetainedSlice(135_000)), bytebuf.ErrTooLarge, "within a large frame")
	require.NoError(t, r.Close())
}

func TestEmptyDatagramsDoNotHideADeadline(t *testing.T) {
	client, server := udpPair(t)
	var stop atomic.Bool
	var wg sync.WaitGroup
	defer wg.Wait()
	defer stop.Store(true)
	wg.Go(func() {
		for i := 0; i < 2_000_000 && !stop.Load(); i++ {
			if _, _ = client.Write(nil); i%10_000 == 0 {
				runtime.Gosched() // nothing preempts a goroutine on WebAssembly
			}
		}
	})
	a := bytebuf.NewTestAllocator(t)
	r, receiver := a.NewReader(server), must(a.NewReceiver(server, bytebuf.ReceiverConfig{}))
	for _, read := range []func() error{func() error { return second(r.Peek(1)) }, func() error { return second(receiver.Receive()) }} {
		require.NoError(t, server.SetReadDeadline(time.Now().Add(20*time.Millisecond)))
		require.ErrorIs(t, read(), os.ErrDeadlineExceeded)
	}
	require.NoError(t, r.Close())
}

// A readCounter counts the reads of a connection.
type readCounter struct {
	net.Conn
	reads int
}

func (c *readCounter) Read(p []byte) (int, error) {
	c.reads++
	return c.Conn.Read(p)
}

func TestAWrapperGetsOneReadForEachMessage(t *testing.T) {
	for _, size := range []int{1, 300, 509, 510, 3000, 12_000} {
		client, server := socketPair(t, "tcp")
		wrapper := &readCounter{Conn: server}
		r := bytebuf.NewTestAllocator(t).NewReader(wrapper)
		for range 1000 {
			must(client.Write(filler[:size]))
			must(r.Next(size))
		}
		assert.LessOrEqual(t, wrapper.reads, 1100, size)
		require.NoError(t, r.Close())
	}
}

func TestPeekingEverFurtherTakesFewReads(t *testing.T) {
	a := bytebuf.NewTestAllocator(t)
	reads := 0
	r := a.NewReader(spy{&endless{p: filler}, func() { reads++ }})
	for r.Buffered() < 256<<10 {
		must(r.Peek(r.Buffered() + 1))
	}
	assert.Less(t, reads, 48)
	require.NoError(t, r.Close())
}

func TestCopyPassesBytesOnAtOnce(t *testing.T) {
	type ends struct {
		r    *bytebuf.StreamReader
		w    *bytebuf.StreamWriter
		from io.Reader
		to   io.Writer
	}
	for name, relay := range map[string]func(ends) error{
		"stream to stream":     func(e ends) error { return second(io.Copy(e.w, e.r)) },
		"connection to stream": func(e ends) error { return second(io.Copy(e.w, e.from)) },
		"stream to connection": func(e ends) error { return second(io.Copy(e.to, e.r)) },
		"a limited copy":       func(e ends) error { return second(io.CopyN(e.w, e.r, 10)) },
	} {
		t.Run(name, func(t *testing.T) {
			for _, networks := range []string{"tcp tcp", "tls tcp", "tcp tls", "pipe pipe"} {
				in, out, _ := strings.Cut(networks, " ")
				sender, from := socketPair(t, in)
				to, receiver := socketPair(t, out)
				a := bytebuf.NewTestAllocator(t)
				e, done := ends{a.NewReader(from), a.NewWriter(to), from, to}, make(chan error)
				go func() { done <- errors.Join(relay(e), e.w.Flush(), e.r.Close()) }()
				for range 2 {
					go func() { _, _ = io.WriteString(sender, "ping\n") }()
					expect(t, receiver, "ping\n")
				}
				require.NoError(t, sender.Close())
				require.NoError(t, <-done, networks)
			}
		})
	}
}

func TestSocketErrorsAreTheConnections(t *testing.T) {
	for name, spoil := range map[string]func(*net.TCPConn) error{
		"deadline": func(c *net.TCPConn) error { return c.SetDeadline(time.Unix(1, 0)) },
		"closed":   (*net.TCPConn).Close,
		"shut":     func(c *net.TCPConn) error { return errors.Join(c.CloseRead(), c.CloseWrite()) },
	} {
		conn, _ := socketPair(t, "tcp")
		r, w := shared.pooled.NewReaderSize(conn, 4096), shared.pooled.NewWriter(conn)
		require.NoError(t, errors.Join(w.WriteByte(1), w.Flush(), w.WriteByte(2), spoil(conn.(*net.TCPConn))))
		assert.Equal(t, second(conn.Write([]byte{2})), w.Flush(), name)
		assert.Equal(t, second(conn.Read(make([]byte, 1))), second(r.ReadByte()), name)
	}
}

func TestFlushWaitsForRoomInTheSocket(t *testing.T) {
	client, server := socketPair(t, "tcp")
	shrinkSendBuffer(t, client, 4096)
	go func() {
		w := shared.pooled.NewWriterSize(client, 64<<10)
		for i := 0; i < len(filler); i += 1000 {
			_, _ = w.Write(filler[i:][:1000])
		}
		assert.NoError(t, errors.Join(w.Flush(), client.Close()))
	}()
	assert.Equal(t, filler, must(io.ReadAll(server)))
}
