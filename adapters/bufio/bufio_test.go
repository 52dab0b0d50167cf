package bufio_test

import (
	std "bufio"
	"bytes"
	"encoding/csv"
	"io"
	"net"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/adapters/bufio"
	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// Go's own tests of bufio run on this package in tests/toolchain. These cover what those leave out.

func TestErrorsAreTheStandardOnes(t *testing.T) {
	_, err := bufio.NewReaderSize(strings.NewReader(strings.Repeat("x", 17)), 16).ReadSlice('\n')
	assert.Same(t, std.ErrBufferFull, err)

	long := strings.Repeat("x", 10_000)
	records, err := csv.NewReader(bufio.NewReader(strings.NewReader("a," + long + "\n"))).ReadAll()
	require.NoError(t, err)
	assert.Equal(t, [][]string{{"a", long}}, records)
}

func TestZeroValues(t *testing.T) {
	var r bufio.Reader
	var w bufio.Writer
	assert.Zero(t, [...]int{r.Size(), r.Buffered(), w.Size(), w.Buffered(), w.Available()})
	require.NoError(t, w.Flush())

	var out strings.Builder
	r.Reset(strings.NewReader("abc"))
	w.Reset(&out)
	assert.Equal(t, []int{4096, 4096}, []int{r.Size(), w.Size()})
	_, err := io.Copy(&w, &r)
	require.NoError(t, err)
	require.NoError(t, w.Flush())
	assert.Equal(t, "abc", out.String())
}

func TestValuesMayBeCopied(t *testing.T) {
	var out strings.Builder
	conn := struct {
		r bufio.Reader
		w bufio.Writer
	}{*bufio.NewReader(strings.NewReader("one\n")), *bufio.NewWriter(&out)}
	line, err := conn.r.ReadSlice('\n')
	require.NoError(t, err)
	_, _ = conn.w.Write(line)
	require.NoError(t, conn.w.Flush())
	assert.Equal(t, "one\n", out.String())
}

// The standard NewWriter returns a writer that is large enough, so code counts on one Flush being enough.
func TestFlushGoesThroughAStandardWriter(t *testing.T) {
	for size, want := range map[int]string{4096: "ab", 16: ""} {
		var out strings.Builder
		standard := std.NewWriterSize(&out, size)
		require.NoError(t, standard.WriteByte('a'))
		w := bufio.NewWriter(standard)
		require.NoError(t, w.WriteByte('b'))
		require.NoError(t, w.Flush())
		assert.Equal(t, want, out.String())
	}
}

func TestStreamHasTheSameBytes(t *testing.T) {
	var wire bytes.Buffer
	rw := bufio.NewReadWriter(bufio.NewReader(&wire), bufio.NewWriter(&wire))
	_, _ = rw.WriteString("size\n")
	_ = rw.Writer.Stream().WriteUint32(100_000)
	_, _ = rw.Write(make([]byte, 100_000))
	require.NoError(t, rw.Flush())

	line, err := rw.ReadString('\n')
	require.NoError(t, err)
	assert.Equal(t, "size\n", line)
	frames, err := rw.Reader.Stream().SplitByLength(bytebuf.LengthField{Size: 4, MaxFrameSize: 1 << 20})
	require.NoError(t, err)
	b, err := frames.NextBuf()
	require.NoError(t, err)
	assert.Equal(t, 100_000, b.ReadableBytes())
	b.Release()
	assert.Zero(t, bytebuf.Default().Stats().Direct.LiveBuffers)
}

func TestIdleValuesHoldNoBuffer(t *testing.T) {
	heap := func() int64 {
		var m runtime.MemStats
		bytebuf.Default().Trim() // a debug build keeps old blocks until then
		runtime.GC()
		runtime.GC() // a sync.Pool takes two collections to empty
		runtime.ReadMemStats(&m)
		return int64(m.HeapAlloc)
	}
	line := strings.Repeat("x", 50_000) + "\n"
	all, before := make([]*bufio.ReadWriter, 1000), heap()
	for i := range all {
		all[i] = bufio.NewReadWriter(bufio.NewReaderSize(strings.NewReader(line), 64<<10), bufio.NewWriterSize(io.Discard, 64<<10))
		got, err := all[i].ReadString('\n')
		require.NoError(t, err)
		_, _ = all[i].WriteString(got)
		require.NoError(t, all[i].Flush())
	}
	assert.Less(t, heap()-before, int64(len(all)<<10))
	runtime.KeepAlive(all)
}

func TestCopyPassesBytesOnAtOnce(t *testing.T) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer func() { assert.NoError(t, l.Close()) }()
	client, err := net.Dial("tcp", l.Addr().String())
	require.NoError(t, err)
	server, err := l.Accept()
	require.NoError(t, err)
	deadline, _ := t.Deadline()
	require.NoError(t, client.SetDeadline(deadline))

	done := make(chan error)
	go func() {
		_, err := io.Copy(bufio.NewWriter(server), bufio.NewReader(server)) //bytebuf:ignore that it needs no Flush is the point
		done <- err
	}()
	_, _ = io.WriteString(client, "ping\n")
	line, err := bufio.NewReader(client).ReadString('\n')
	require.NoError(t, err)
	assert.Equal(t, "ping\n", line)
	require.NoError(t, client.Close())
	require.NoError(t, <-done)
	require.NoError(t, server.Close())
}
