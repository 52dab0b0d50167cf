package suite

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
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

// readerCalls has each call of a reader that can fail, and each is one that the buffered bytes could serve.
var readerCalls = map[string]func(*bytebuf.StreamReader) error{
	"Peek(0)":           func(r *bytebuf.StreamReader) error { return second(r.Peek(0)) },
	"Peek":              func(r *bytebuf.StreamReader) error { return second(r.Peek(1)) },
	"Next(0)":           func(r *bytebuf.StreamReader) error { return second(r.Next(0)) },
	"Next":              func(r *bytebuf.StreamReader) error { return second(r.Next(1)) },
	"Discard":           func(r *bytebuf.StreamReader) error { return second(r.Discard(1)) },
	"Read":              func(r *bytebuf.StreamReader) error { return second(r.Read(make([]byte, 1))) },
	"ReadByte":          func(r *bytebuf.StreamReader) error { return second(r.ReadByte()) },
	"ReadRune":          func(r *bytebuf.StreamReader) error { _, _, err := r.ReadRune(); return err },
	"ReadUint32":        func(r *bytebuf.StreamReader) error { return second(r.ReadUint32()) },
	"ReadUvarint":       func(r *bytebuf.StreamReader) error { return second(r.ReadUvarint()) },
	"ReadSlice":         func(r *bytebuf.StreamReader) error { return second(r.ReadSlice('\n')) },
	"ReadLine":          func(r *bytebuf.StreamReader) error { _, _, err := r.ReadLine(); return err },
	"ReadString":        func(r *bytebuf.StreamReader) error { return second(r.ReadString('\n')) },
	"WriteTo":           func(r *bytebuf.StreamReader) error { return second(r.WriteTo(onlyWriter{io.Discard})) },
	"NextBytes":         func(r *bytebuf.StreamReader) error { return second(must(r.SplitLines(9)).NextBytes()) },
	"SkipFrame":         func(r *bytebuf.StreamReader) error { return must(r.SplitLines(9)).SkipFrame() },
	"NextBuf":           func(r *bytebuf.StreamReader) error { return released(must(r.SplitFunc(bufio.ScanLines, 9)).NextBuf()) },
	"ReadRetainedSlice": func(r *bytebuf.StreamReader) error { return released(r.ReadRetainedSlice(1)) },
}

func released(b direct, err error) error {
	if err == nil {
		b.Release()
	}
	return err
}

func TestAClosedReaderDoesNothingMore(t *testing.T) {
	for _, zero := range []bool{false, true} {
		a := newPooled(t, bytebuf.Config{ZeroOnRelease: zero})
		for name, call := range readerCalls {
			for _, r := range []*bytebuf.StreamReader{a.NewReader(nil), a.NewReaderSize(nil, 64)} {
				source := strings.NewReader(strings.Repeat("line\n", 20_000))
				r.Reset(source)
				line, left := must(r.ReadSlice('\n')), source.Len()
				r.SetFlush(func() error { return errBroken })
				require.NoError(t, r.Close())
				for range 2 {
					require.ErrorIs(t, call(r), bytebuf.ErrClosed, name)
					require.ErrorIs(t, r.UnreadByte(), bufio.ErrInvalidUnreadByte, name)
					r.Prepend([]byte("more\n"))
					r.Trim()
					r.SetFlush(nil)
				}
				assert.Zero(t, r.Buffered(), name)
				assert.Equal(t, left, source.Len(), name)
				must(a.NewReaderSize(bytes.NewReader(filler), 64).Peek(64))
				assert.Equal(t, map[bool]string{false: "line\n", true: "\x00\x00\x00\x00\x00"}[zero], string(line), name) //bytebuf:ignore on purpose
			}
		}
	}
}

// Under the race detector, this shows that no call touches the block while Close clears it.
func TestCloseClearsBesideEveryCall(t *testing.T) {
	a := newPooled(t, bytebuf.Config{ZeroOnRelease: true})
	for name, call := range readerCalls {
		for range 5 {
			r := a.NewReaderSize(&endless{p: []byte("line\n")}, 64)
			must(r.Peek(64))
			var wg sync.WaitGroup
			wg.Go(func() { assert.NoError(t, r.Close()) })
			r.SetFlush(func() error { runtime.Gosched(); return nil })
			var err error
			for err == nil {
				err = call(r)
				r.Trim()
				r.Prepend([]byte("\n"))
				runtime.Gosched()
			}
			wg.Wait()
			require.ErrorIs(t, err, bytebuf.ErrClosed, name)
		}
	}
}

func TestCloseEndsAWaitAtTheCap(t *testing.T) {
	a := oneChunk(t)
	defer must(a.DirectBuffer(chunk)).Release()
	for r, call := range map[*bytebuf.StreamReader]func(*bytebuf.StreamReader) error{
		a.NewReader(bytes.NewReader(filler)):           func(r *bytebuf.StreamReader) error { return second(r.Next(len(filler))) },
		a.NewReaderSize(bytes.NewReader(filler), 4096): func(r *bytebuf.StreamReader) error { return second(r.ReadRetainedSlice(10)) },
	} {
		done := make(chan error)
		r.SetContext(soon(t))
		go func() { done <- call(r) }()
		awaitWaiters(t, a, 1)
		require.NoError(t, r.Close())
		require.ErrorIs(t, <-done, bytebuf.ErrClosed)
	}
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

func TestAReaderThatIsDroppedInsideAFrameLosesNothing(t *testing.T) {
	needChunk(t, 4<<20)
	input := binary.BigEndian.AppendUint32(nil, 1<<20)
	input = append(input, make([]byte, 800<<10)...)
	for _, owned := range []bool{false, true} {
		a := newPooled(t, bytebuf.Config{MaxDirectBytes: chunk, LeakDetection: bytebuf.LeakParanoid, OnLeak: func(l bytebuf.Leak) { t.Error(l) }})
		f := must(a.NewReader(&script{input: input, step: 10_000, end: os.ErrDeadlineExceeded}).SplitByLength(bytebuf.LengthField{Size: 4, MaxFrameSize: 2 << 20}))
		if owned {
			require.ErrorIs(t, second(f.NextBuf()), os.ErrDeadlineExceeded)
		} else {
			require.ErrorIs(t, second(f.NextBytes()), os.ErrDeadlineExceeded)
		}
		require.ErrorIs(t, second(a.DirectBuffer(chunk)), bytebuf.ErrOutOfMemory, "the frame counts against the cap")
		runtime.KeepAlive(f)
		eventually(t, "the collector ends that", func() bool { a.Trim(); return a.Usage().Direct.ReservedBytes == 0 })
	}
}

func TestAChargeDoesNotKeepAnAllocatorOpen(t *testing.T) {
	a := must(bytebuf.NewPooledAllocator(bytebuf.Config{MaxDirectBytes: max(chunk, 1<<20)}))
	r := a.NewReader(bytes.NewReader(filler))
	must(r.Peek(100_000))
	require.NoError(t, a.Close())
	require.NoError(t, r.Close())
	require.ErrorIs(t, second(a.DirectBuffer(1)), bytebuf.ErrClosed)
}

func TestCloseBesideAnyCall(t *testing.T) {
	needChunk(t, 1<<20)
	for _, size := range []int{10, 100_000} {
		for i := range 40 {
			a := newPooled(t, bytebuf.Config{ZeroOnRelease: i%2 == 0, MaxDirectBytes: chunk})
			frame := append(binary.BigEndian.AppendUint32(nil, uint32(size)), bytes.Repeat([]byte{1}, size)...)
			r := a.NewReader(&endless{p: frame})
			f := must(r.SplitByLength(bytebuf.LengthField{Size: 4, MaxFrameSize: 1 << 20}))
			var wg sync.WaitGroup
			for n, err := 0, error(nil); err == nil; n++ {
				if n == i/2 {
					wg.Go(func() { assert.NoError(t, r.Close()) })
				}
				var b direct
				if b, err = f.NextBuf(); err == nil {
					assert.True(t, b.ReadableBytes() == size && allAre(b.Bytes(), 1))
					b.Release()
				} else {
					require.ErrorIs(t, err, bytebuf.ErrClosed)
				}
				runtime.Gosched()
			}
			wg.Wait()
			assert.Zero(t, live(a.Stats()))
		}
	}
}

func TestCloseLeavesALentFrameAlone(t *testing.T) {
	needChunk(t, 1<<20)
	a := newPooled(t, bytebuf.Config{})
	r := a.NewReader(strings.NewReader(strings.Repeat("x", 100<<10) + "\nten bytes.\n"))
	lines := must(r.SplitLines(1 << 20))
	must(lines.NextBytes())
	frame := must(lines.NextBytes())
	require.NoError(t, r.Close())
	assert.Zero(t, a.Usage().Direct.ReservedBytes, "no buffer can have that memory")
	assert.Equal(t, "ten bytes.", string(frame)) //bytebuf:ignore on purpose
}

func TestASocketsBlockIsClearedBeforeItIsReused(t *testing.T) {
	needStaleAccess(t)
	needRawReads(t) // otherwise the reader waits in its own block, and nobody else gets that
	client, server := socketPair(t, "tcp")
	r := newPooled(t, bytebuf.Config{ZeroOnRelease: true}).NewReader(server)
	must(io.WriteString(client, "a long secret"))
	secret := must(r.Next(13))
	must(io.WriteString(client, "x"))
	must(r.Next(1))
	assert.NotContains(t, string(secret), "secret") //bytebuf:ignore on purpose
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
	needStaleAccess(t)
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

	var read []byte
	connection := quicStream{readerConn{Reader: readerFunc(func(p []byte) (int, error) {
		read = p[:copy(p, "secret")]
		return len(read), io.EOF
	})}}
	must(a.NewWriter(onlyWriter{io.Discard}).ReadFrom(connection)) //bytebuf:ignore it is never sent
	assert.Equal(t, make([]byte, 6), read, "the block that a copy has waited in")
}
