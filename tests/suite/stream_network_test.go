package suite

import (
	"bytes"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"net/http/httptest"
	"os"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// A readerConn is a connection that only reads.
type readerConn struct {
	net.Conn
	Reader io.Reader
}

func (c readerConn) Read(p []byte) (int, error) { return c.Reader.Read(p) }

// A counter counts the writes to a connection.
type counter struct {
	net.Conn
	writes int
}

func (c *counter) Write(p []byte) (int, error) {
	c.writes++
	return c.Conn.Write(p)
}

// tlsPair returns two ends that have shaken hands, and the count of the client's records since.
func tlsPair(t *testing.T) (client, server net.Conn, records *int) {
	certs := httptest.NewTLSServer(nil)
	certs.Close()
	near, far := socketPair(t, "tcp")
	wire := &counter{Conn: near}
	c := tls.Client(wire, &tls.Config{InsecureSkipVerify: true, DynamicRecordSizingDisabled: true})
	s := tls.Server(far, certs.TLS)
	done := make(chan error)
	go func() { done <- s.HandshakeContext(t.Context()) }()
	require.NoError(t, errors.Join(c.HandshakeContext(t.Context()), <-done))
	wire.writes = 0
	return c, s, &wire.writes
}

func overTCPAndTLS(t *testing.T, test func(t *testing.T, client, server net.Conn)) {
	t.Run("TCP", func(t *testing.T) {
		client, server := socketPair(t, "tcp")
		test(t, client, server)
	})
	t.Run("TLS", func(t *testing.T) {
		client, server, _ := tlsPair(t)
		test(t, client, server)
	})
}

func joined(a *bytebuf.PooledAllocator, parts, size int) *bytebuf.CompositeByteBuf {
	c := a.CompositeBuffer()
	for range parts {
		b := must(a.HeapBuffer(size))
		must(b.Write(make([]byte, size)))
		must(0, c.Append(b))
	}
	return c
}

func TestIdleStreamsHoldNothing(t *testing.T) {
	overTCPAndTLS(t, func(t *testing.T, client, server net.Conn) {
		a := bytebuf.NewTestAllocator(t)
		var wg sync.WaitGroup
		wg.Go(func() { // an echo server
			r, w := a.NewReader(server), a.NewWriter(server)
			r.SetFlush(w.Flush)
			for f := must(r.SplitLines(1 << 20)); ; {
				line, err := f.NextBytes()
				if err != nil {
					assert.Equal(t, io.EOF, err)
					assert.NoError(t, r.Close())
					return
				}
				must(w.Write(line))
			}
		})
		for _, size := range []int{1, 112, 113, 4095, 16 << 10, 300_000, 1} {
			wg.Go(func() { must(client.Write(append(make([]byte, size), '\n'))) })
			must(io.ReadFull(client, make([]byte, size)))
			eventually(t, "nothing is held", func() bool { return live(a.Stats()) == 0 })
		}
		require.NoError(t, client.Close())
		wg.Wait()
	})
}

func TestWaitingNeedsNoMemory(t *testing.T) {
	needSmallChunks(t)
	overTCPAndTLS(t, func(t *testing.T, client, server net.Conn) {
		a := newPooled(t, bytebuf.Config{MaxDirectBytes: bytebuf.ChunkSize})
		defer must(a.DirectBuffer(bytebuf.ChunkSize)).Release()
		receiver, reader := must(a.NewReceiver(server, bytebuf.ReceiverConfig{})), a.NewReader(server)
		for _, read := range []func() error{func() error { return second(receiver.Receive()) }, func() error { return second(reader.Peek(1)) }} {
			require.NoError(t, server.SetReadDeadline(time.Now().Add(5*time.Millisecond)))
			require.ErrorIs(t, read(), os.ErrDeadlineExceeded)
		}
		require.NoError(t, errors.Join(server.SetReadDeadline(time.Now().Add(time.Minute)), client.Close()))
		assert.Equal(t, io.EOF, second(receiver.Receive()))
		assert.Equal(t, io.EOF, second(reader.Peek(1)))
	})
}

func TestLargeFrameUnderACap(t *testing.T) {
	needChunk(t, 16<<20)
	needSmallChunks(t)
	overTCPAndTLS(t, func(t *testing.T, client, server net.Conn) {
		a := newPooled(t, bytebuf.Config{MaxDirectBytes: 16 << 20})
		frame := append(binary.BigEndian.AppendUint32(nil, 8<<20), bytes.Repeat([]byte("12345678"), 1<<20)...)
		field, r := bytebuf.LengthField{Size: 4, MaxFrameSize: len(frame)}, a.NewReader(server)
		for _, f := range []*bytebuf.Framer{must(receiveByLength(must(a.NewReceiver(server, bytebuf.ReceiverConfig{})), field)), must(r.SplitByLength(field))} {
			go func() { _, _ = client.Write(frame) }()
			b, err := nextByteBuf(f)
			require.NoError(t, err)
			assert.True(t, bytes.Equal(frame[4:], b.Bytes()))
			b.Release()
			f.Close()
		}
		require.NoError(t, r.Close())
	})
}

func TestTLSIsWrittenInFullRecords(t *testing.T) {
	a := bytebuf.NewTestAllocator(t)
	client, server, records := tlsPair(t)
	go func() { _, _ = io.Copy(io.Discard, server) }()
	c := joined(a, 100, 8)
	must(c.WriteTo(client))
	c.Release()
	assert.Equal(t, 1, *records)

	w := a.NewWriter(client)
	require.NoError(t, errors.Join(w.WriteByte(1), w.Append(joined(a, 20, 5000)), w.Append(joined(a, 1, 50_000)), w.Close()))
	assert.Equal(t, 1+10, *records)
}

func TestMessagesStayWhole(t *testing.T) {
	a := bytebuf.NewTestAllocator(t)
	client, server := udpPair(t)
	receiver, reader := must(a.NewReceiver(server, bytebuf.ReceiverConfig{})), a.NewReader(server)
	for _, size := range []int{1, 1, 513, 9000} {
		c := joined(a, size, 1)
		must(c.WriteTo(client))
		c.Release()
		b := must(receiver.Receive())
		assert.Equal(t, size, b.ReadableBytes())
		b.Release()

		must(client.Write(make([]byte, size)))
		assert.Len(t, must(reader.Next(size)), size)
	}
	require.NoError(t, reader.Close())
}

type lateError struct{}

func (lateError) Error() string { return "late" }
func (lateError) Timeout() bool { return true }

func TestAnyTimeoutMayPass(t *testing.T) {
	for _, timeout := range []error{lateError{}, &net.OpError{Err: errors.Join(errBroken, lateError{})}} {
		s := &script{input: []byte("a"), step: 1, end: timeout}
		f := must(receiveByDelimiter(s.receiver(bytebuf.NewTestAllocator(t)), []byte("\n"), 9))
		require.ErrorIs(t, second(nextByteBuf(f)), lateError{})
		s.input = []byte("b\n")
		assert.Equal(t, "ab", string(must(f.NextBytes())))
		f.Close()
	}
}
