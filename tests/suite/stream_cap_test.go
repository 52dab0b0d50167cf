package suite

import (
	"bufio"
	"bytes"
	"io"
	"net"
	"os"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

func TestSmallWorkDoesNotDependOnTheCap(t *testing.T) {
	overAnyStream(t, func(t *testing.T, client net.Conn, server io.ReadWriter) {
		a := oneChunk(t)
		defer must(a.DirectBuffer(chunk)).Release()
		r := a.NewReader(server)
		lines := must(r.SplitLines(1 << 20))
		for _, size := range []int{113, 200, 60_000} {
			line := strings.Repeat("a", size) + "DEL everything"
			go func() { _, _ = io.WriteString(client, line+"\n"+line+"\n") }()
			got, more, err := r.ReadLine()
			require.NoError(t, err)
			assert.False(t, more)
			assert.Equal(t, line, string(got))
			assert.Equal(t, line, string(must(lines.NextBytes())))
		}
		require.NoError(t, r.Close())
	})
}

func TestRefusedLineIsNotConsumed(t *testing.T) {
	line := strings.Repeat("a", 100_000) + "DEL everything\n"
	for name, read := range map[string]func(*bytebuf.StreamReader) (string, error){
		"ReadLine": func(r *bytebuf.StreamReader) (string, error) {
			p, _, err := r.ReadLine()
			return string(p), err
		},
		"ReadSlice": func(r *bytebuf.StreamReader) (string, error) {
			p, err := r.ReadSlice('\n')
			return string(p), err
		},
		"ReadString": func(r *bytebuf.StreamReader) (string, error) { return r.ReadString('\n') },
	} {
		a := oneChunk(t)
		all, r := must(a.DirectBuffer(chunk)), a.NewReader(strings.NewReader(line))
		got, err := read(r)
		require.ErrorIs(t, err, bytebuf.ErrOutOfMemory, name)
		assert.Empty(t, got, name)
		all.Release()
		assert.Equal(t, strings.TrimSpace(line), strings.TrimSpace(must(read(r))), name)
		require.NoError(t, r.Close())
	}
}

func TestFlushComesBeforeAWaitAtTheCap(t *testing.T) {
	for _, size := range []int{5, 100_000} {
		a := oneChunk(t)
		all := must(a.DirectBuffer(chunk))
		client, server := socketPair(t, "tcp")
		r, w := a.NewReader(strings.NewReader("first\n"+strings.Repeat("x", size)+"\n")), a.NewWriter(server)
		r.SetFlush(w.Flush)
		r.SetContext(soon(t))
		var wg sync.WaitGroup
		wg.Go(func() {
			lines := must(r.SplitLines(1 << 20))
			must(w.Write(must(lines.NextBytes())))
			b := must(lines.NextBuf())
			assert.Equal(t, size, b.ReadableBytes())
			b.Release()
		})
		expect(t, client, "first")
		all.Release()
		wg.Wait()
		require.NoError(t, r.Close())
	}
}

func TestFinalTokenOutlastsARefusal(t *testing.T) {
	a := oneChunk(t)
	all := must(a.DirectBuffer(chunk))
	f := must(a.NewReaderSize(strings.NewReader("last"), 16).SplitFunc(func(p []byte, _ bool) (int, []byte, error) {
		return len(p), bytes.ToUpper(p), bufio.ErrFinalToken
	}, 16))
	require.ErrorIs(t, second(nextByteBuf(f)), bytebuf.ErrOutOfMemory)
	all.Release()
	assert.Equal(t, []string{"LAST"}, first(frames(f)))
}

func TestSlowPeersStayWithinTheCap(t *testing.T) {
	needChunk(t, 16<<20)
	const peers, size = 64, 1 << 20
	a := newPooled(t, bytebuf.Config{MaxDirectBytes: chunk, IdleTimeout: -1})
	line := append(make([]byte, size-1), '\n')
	var wg sync.WaitGroup
	finish := make(chan struct{})
	var stalled sync.Map
	for i := range peers {
		wg.Go(func() {
			rest := spy{bytes.NewReader(line[size-10:]), func() { stalled.Store(i, true); <-finish }}
			r := a.NewReader(io.MultiReader(cut(line[:size-10], 1, 10_000), rest))
			r.SetContext(soon(t))
			got, err := r.ReadSlice('\n')
			assert.NoError(t, err)
			assert.Len(t, got, size)
			assert.NoError(t, r.Close())
		})
	}
	eventually(t, "every reader waits for its peer or for memory", func() bool {
		n := a.Stats().Direct.Waiters
		for range stalled.Range {
			n++
		}
		return n == peers
	})
	// The readers' share is what goes when they end. The rest is the pool's caches and headers and the runtime's
	// threads, of which there are more or fewer as the goroutines happen to be scheduled.
	besideTheCap := func() int64 {
		return goHeap() - a.Stats().Direct.ReservedBytes // the large blocks are in the Go heap, and are charged
	}
	with := besideTheCap()
	close(finish)
	wg.Wait()
	assert.Less(t, (with-besideTheCap())/peers, int64(68<<10), "a block of 64 KiB, and the reader itself")
	runtime.KeepAlive(line)
}

func TestAFrameOfExactly64KiBNeedsNoneOfTheCap(t *testing.T) {
	a := oneChunk(t)
	defer must(a.DirectBuffer(chunk)).Release()
	body := strings.Repeat("x", 64<<10)
	overAnyStream(t, func(t *testing.T, client net.Conn, server io.ReadWriter) {
		go func() { _, _ = io.WriteString(client, "\x00\x01\x00\x00"+body+body+"\r\n") }()
		r := a.NewReader(server)
		assert.Equal(t, body, string(must(must(r.SplitByLength(bytebuf.LengthField{Size: 4, MaxFrameSize: 1 << 20})).NextBytes())))
		assert.Equal(t, body, string(must(must(r.SplitLines(1<<20)).NextBytes())))
	})
}

func TestARefusedStringIsNotConsumed(t *testing.T) {
	needChunk(t, 4<<20)
	a, line := oneChunk(t), strings.Repeat("x", 3<<20)+"\n"
	var all []direct
	rest := spy{strings.NewReader(line[1<<20:]), func() {
		if all == nil {
			all = fillUp(a, 64<<10)
		}
	}}
	r := a.NewReader(io.MultiReader(strings.NewReader(line[:1<<20]), rest))
	got, err := r.ReadString('\n')
	require.ErrorIs(t, err, bytebuf.ErrOutOfMemory)
	assert.Empty(t, got)
	releaseAll(all)
	assert.Len(t, must(r.ReadString('\n')), len(line))
}

func TestAnOwnedLineNeedNotFitTheCapTwice(t *testing.T) {
	needChunk(t, 16<<20)
	needSmallChunks(t)
	line := strings.Repeat("x", chunk/8*5)
	b := must(must(oneChunk(t).NewReader(strings.NewReader(line + "\n")).SplitLines(len(line))).NextBuf())
	assert.Equal(t, len(line), b.ReadableBytes())
	b.Release()
}

func TestAReaderThatHoldsHalfTheCapDoesNotWaitForMore(t *testing.T) {
	needChunk(t, 1<<20)
	needPurging(t)
	a := oneChunk(t)
	r := a.NewReader(&endless{p: filler})
	r.SetMaxSize(chunk)
	r.SetContext(soon(t))
	must(r.Peek(chunk / 8 * 5))
	defer must(a.DirectBuffer(chunk / 4)).Release()
	require.ErrorContains(t, second(r.Peek(chunk/8*7)), "already hold too much of the cap")
}

func TestAReaderThatWaitsForItsPeerHasNoCharge(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("needs a socket that holds the whole message")
	}
	needSmallChunks(t)
	needChunk(t, 1<<20)
	a := newPooled(t, bytebuf.Config{MaxDirectBytes: chunk + 80_000})
	defer must(a.DirectBuffer(chunk)).Release() // so the block is only just large enough, and would also suit the next read
	client, server := socketPair(t, "unix")
	r := a.NewReader(server)
	must(client.Write(filler[:70_000]))
	must(r.Next(70_000))
	require.Greater(t, a.Usage().Direct.ReservedBytes, int64(chunk))
	require.NoError(t, server.SetReadDeadline(time.Now().Add(time.Millisecond)))
	require.ErrorIs(t, second(r.Peek(1)), os.ErrDeadlineExceeded)
	assert.EqualValues(t, chunk, a.Usage().Direct.ReservedBytes)
}

func TestALentFrameMayTakeNearlyAllTheCap(t *testing.T) {
	needChunk(t, 1<<20)
	needSmallChunks(t)
	const limit = chunk + chunk/16 // which lies between two sizes of block
	r := newPooled(t, bytebuf.Config{MaxDirectBytes: limit}).NewReader(&endless{p: filler})
	r.SetMaxSize(limit)
	assert.Len(t, must(r.Next(limit-8192)), limit-8192)
}

func TestAReaderThatCanWaitDoesNotOvertake(t *testing.T) {
	needChunk(t, 1<<20)
	a := oneChunk(t)
	held := must(a.DirectBuffer(64))
	var wg sync.WaitGroup
	wg.Go(func() { must(a.DirectBufferContext(soon(t), chunk)).Release() })
	for i, call := range []func(*bytebuf.StreamReader){
		func(r *bytebuf.StreamReader) { must(r.ReadRetainedSlice(10)).Release() },
		func(r *bytebuf.StreamReader) { must(r.Next(100_000)) },
	} {
		awaitWaiters(t, a, int64(1+i))
		r := a.NewReader(bytes.NewReader(filler))
		r.SetContext(soon(t))
		wg.Go(func() { call(r) })
	}
	awaitWaiters(t, a, 3)
	held.Release()
	wg.Wait()
}
