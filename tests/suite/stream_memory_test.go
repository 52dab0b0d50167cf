package suite

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// This file tests that no rule of a stream depends on a size, and that what it lends or keeps is what the manual says.

func TestAnOwnedFrameOfAnySizeCanGrow(t *testing.T) {
	a := bytebuf.NewTestAllocator(t)
	for _, size := range []int{60 << 10, 100 << 10, len(filler)} {
		input := append(binary.BigEndian.AppendUint32(nil, uint32(size)), filler[:size]...)
		for _, r := range []*bytebuf.StreamReader{a.NewReader(cut(input, 1, 5000)), a.NewReaderSize(cut(input, 1, 5000), 4096)} {
			b := must(must(r.SplitByLength(bytebuf.LengthField{Size: 4, MaxFrameSize: 2 << 20, KeepHeader: true})).NextBuf())
			require.NoError(t, b.WriteUint32(7))
			assert.True(t, bytes.Equal(binary.BigEndian.AppendUint32(input, 7), b.Bytes()))
			b.Release()
		}
	}
}

func TestNoByteOfAnOwnedFrameCanBeUnread(t *testing.T) {
	for _, size := range []int{10, len(filler) - 1} {
		r := bytebuf.NewTestAllocator(t).NewReader(bytes.NewReader(filler))
		must(r.ReadByte())
		must(r.ReadRetainedSlice(size)).Release()
		require.Error(t, r.UnreadByte(), size)
	}
}

func TestASlidingWindowTakesFewReads(t *testing.T) {
	for _, window := range []int{60_000, 64 << 10, 70_000} {
		reads := 0
		r := bytebuf.NewTestAllocator(t).NewReader(spy{&endless{p: filler}, func() { reads++ }})
		for range 100_000 {
			must(r.Peek(window))
			must(r.Discard(100))
		}
		assert.Less(t, reads, 600, window)
	}
}

func TestPastTheMaximumTheErrorNamesTheCure(t *testing.T) {
	r := bytebuf.NewTestAllocator(t).NewReader(&endless{p: []byte("x")})
	for _, err := range []error{second(r.Next(1<<20 + 2)), second(r.Peek(1<<20 + 2)), second(r.ReadSlice('\n'))} {
		require.ErrorIs(t, err, bytebuf.ErrTooLarge)
		assert.Regexp(t, "1048576 .*SetMaxSize", err)
	}
}

func TestAFramerSeesWhatIsPrepended(t *testing.T) {
	r := bytebuf.NewTestAllocator(t).NewReader(&script{input: []byte("no ending yet"), step: 99, end: io.ErrNoProgress})
	lines := must(r.SplitLines(100))
	require.Error(t, second(lines.NextBytes()))
	r.Prepend([]byte("a\n"))
	assert.Equal(t, "a", string(must(lines.NextBytes())))
}

func TestABlockThatAvailableBufferHasLentIsNotRecycled(t *testing.T) {
	a := bytebuf.NewTestAllocator(t)
	for range 20 {
		w := a.NewWriter(io.Discard)
		must(w.Write(filler[:1000]))
		lent := w.AvailableBuffer()[:100]
		require.NoError(t, w.Flush())
		var out bytes.Buffer
		other := a.NewWriter(onlyWriter{&out})
		must(other.Write(filler[:2000]))
		clear(lent) //bytebuf:ignore on purpose
		require.NoError(t, other.Flush())
		require.Equal(t, filler[:2000], out.Bytes())
	}
}

type onlyWriter struct{ io.Writer }

func TestAppendedBuffersDoNotPileUp(t *testing.T) {
	a := bytebuf.NewTestAllocator(t)
	w := a.NewWriter(io.Discard)
	for range 100 {
		require.NoError(t, w.Append(joined(a, 1, 10_000)))
		require.Less(t, w.Buffered(), 80<<10)
	}
	require.NoError(t, w.Flush())
}

func TestASocketIsSentABurstOfAppendsTogether(t *testing.T) {
	for _, c := range []struct {
		a          *bytebuf.PooledAllocator
		size, most int
	}{{shared.pooled, 100, 64 << 10}, {shared.pooled, 8192, 1 << 20}, {oneChunk(t), 8192, 64 << 10}} {
		near, far := socketPair(t, "tcp")
		got := make(chan []byte)
		go func() { got <- must(io.ReadAll(far)) }()
		w, most := c.a.NewWriter(near), 0
		var want []byte
		for i := 0; len(want) < 3<<20; i++ {
			b := must(c.a.DirectBuffer(c.size))
			must(b.Write(bytes.Repeat([]byte{byte(i)}, c.size)))
			want = append(want, b.Bytes()...)
			require.NoError(t, b.AppendToStream(w))
			most = max(most, w.Buffered())
		}
		require.NoError(t, errors.Join(w.Close(), near.Close()))
		assert.InDelta(t, c.most, most, float64(c.size))
		assert.True(t, bytes.Equal(want, <-got))
	}
}

func TestAWriterIsSmallAgainAfterManyAppends(t *testing.T) {
	alone(t, func() {
		a, writers := newPooled(t, bytebuf.Config{}), make([]*bytebuf.StreamWriter, 1000)
		before := goHeap()
		for i := range writers {
			writers[i] = a.NewWriter(io.Discard)
			for range 32 {
				require.NoError(t, writers[i].Append(joined(a, 1, 2048)))
			}
			require.NoError(t, writers[i].Flush())
		}
		a.Trim()
		assert.Less(t, goHeap()-before, int64(len(writers)<<10))
		runtime.KeepAlive(writers)
	})
}

// silent is a connection whose address is not known until its peer has spoken.
type silent struct{ net.Conn }

func (silent) LocalAddr() net.Addr { select {} }

func TestAConstructorAsksTheConnectionNothing(t *testing.T) {
	a := bytebuf.NewTestAllocator(t)
	r, w := a.NewReader(silent{}), a.NewWriter(silent{}) //bytebuf:ignore it is never sent
	r.Reset(silent{})
	w.Reset(silent{})
	assert.Equal(t, 5, must(w.WriteString("hello")))
}

// A takingCounter counts its writes, and has a ReadFrom.
type takingCounter struct{ writes int }

func (c *takingCounter) Write(p []byte) (int, error)         { c.writes++; return len(p), nil }
func (c *takingCounter) ReadFrom(r io.Reader) (int64, error) { return io.Copy(onlyWriter{c}, r) }

func TestACopyFromMemoryDoesNotFlush(t *testing.T) {
	a, to := bytebuf.NewTestAllocator(t), new(takingCounter)
	w := a.NewWriterSize(to, 4096)
	for range 1000 {
		must(io.Copy(w, a.NewReaderSize(strings.NewReader("sixteen bytes..."), 4096)))
	}
	require.NoError(t, w.Flush())
	assert.Equal(t, 4, to.writes)
}

func TestResetAllocatesNothing(t *testing.T) {
	needRawReads(t)
	needOrdinaryBuild(t)
	a := bytebuf.NewTestAllocator(t)
	r, w := a.NewReaderSize(nil, 4096), a.NewWriterSize(nil, 4096)
	var clients, servers [2]net.Conn
	for i := range clients {
		clients[i], servers[i] = socketPair(t, "tcp")
	}
	assert.Zero(t, testing.AllocsPerRun(100, func() {
		for i := range clients {
			r.Reset(servers[i])
			w.Reset(clients[i])
			must(w.WriteString("request\n"))
			must(0, w.Flush())
			must(r.ReadSlice('\n'))
		}
	}))
}

func TestAnErrorNamesTheNetworkAsTheConnectionDoes(t *testing.T) {
	needRawReads(t)
	l := must(net.Listen("tcp4", "127.0.0.1:0"))
	defer func() { assert.NoError(t, l.Close()) }()
	client, server := must(net.Dial("tcp4", l.Addr().String())), must(l.Accept())
	require.NoError(t, server.(*net.TCPConn).SetLinger(0))
	require.NoError(t, server.Close())
	a := bytebuf.NewTestAllocator(t)
	w := a.NewWriter(client)
	require.ErrorContains(t, second(a.NewReader(client).Peek(1)), "read tcp4 ")
	must(w.WriteString("x"))
	require.ErrorContains(t, w.Flush(), "write tcp4 ")
	require.NoError(t, client.Close())
	assert.Equal(t, second(client.Read(make([]byte, 1))), second(a.NewReader(client).Peek(1)))
}
