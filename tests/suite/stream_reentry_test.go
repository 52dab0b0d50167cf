package suite

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// overAnyStream runs a test on a socket, on TLS, and on two kinds of wrapper.
func overAnyStream(t *testing.T, test func(t *testing.T, client net.Conn, server io.ReadWriter)) {
	overTCPAndTLS(t, func(t *testing.T, client, server net.Conn) { test(t, client, server) })
	t.Run("Wrapper", func(t *testing.T) {
		client, server := socketPair(t, "tcp")
		test(t, client, struct{ net.Conn }{server})
	})
	t.Run("Hidden", func(t *testing.T) {
		client, server := socketPair(t, "tcp")
		test(t, client, hidden{server, server})
	})
}

func expect(t *testing.T, r io.Reader, want string) {
	t.Helper()
	got := make([]byte, len(want))
	require.NoError(t, second(io.ReadFull(r, got)))
	require.Equal(t, want, string(got))
}

func TestCopyFromAReaderThatFlushesItsWriter(t *testing.T) {
	overAnyStream(t, func(t *testing.T, client net.Conn, server io.ReadWriter) {
		a := bytebuf.NewTestAllocator(t)
		for _, w := range []*bytebuf.StreamWriter{a.NewWriter(server), a.NewWriterSize(server, 64)} {
			r := a.NewReader(server)
			r.SetFlush(w.Flush)
			for _, body := range []string{"x", strings.Repeat("0123456789", 3000)} {
				done := make(chan error)
				go func() {
					must(w.WriteString("H"))
					_, err := io.CopyN(w, r, int64(len(body)))
					done <- errors.Join(err, w.Flush())
				}()
				expect(t, client, "H") // before the reader waits
				go func() { _, _ = io.WriteString(client, body) }()
				expect(t, client, body)
				require.NoError(t, <-done)
			}
			require.NoError(t, r.Close())
		}
	})
}

func TestSourceCallsBack(t *testing.T) {
	a := bytebuf.NewTestAllocator(t)
	for name, c := range map[string]struct {
		call func(*bytebuf.StreamReader)
		want string
	}{
		"Trim":    {(*bytebuf.StreamReader).Trim, "abcdef"},
		"Prepend": {func(r *bytebuf.StreamReader) { r.Prepend([]byte("<")) }, "<abcde"},
		"Discard": {func(r *bytebuf.StreamReader) { must(r.Discard(2)) }, "cdefgh"},
		"Reset":   {func(r *bytebuf.StreamReader) { r.Reset(strings.NewReader("uvwxyz")) }, "uvwxyz"},
	} {
		var r *bytebuf.StreamReader
		r = a.NewReader(io.MultiReader(strings.NewReader("abc"), readerFunc(func(p []byte) (int, error) {
			c.call(r)
			other := must(a.NewReaderSize(bytes.NewReader(filler), 4096).Peek(4096))
			n := copy(p, "defgh")
			assert.Equal(t, filler[:4096], other, name)
			return n, nil
		})))
		assert.Equal(t, c.want, string(must(r.Next(6))), name)
		require.NoError(t, r.Close())
	}
}

// Each call comes when most of a large frame is in its buffer.
func TestSourceCallsBackInsideAnOwnedFrame(t *testing.T) {
	needChunk(t, 1<<20)
	frame := func(body []byte) []byte {
		return append(binary.BigEndian.AppendUint32(nil, uint32(len(body))), body...)
	}
	large := frame(filler)
	for name, c := range map[string]struct {
		call func(*bytebuf.StreamReader)
		want []byte
	}{
		"Trim":     {(*bytebuf.StreamReader).Trim, large},
		"Buffered": {func(r *bytebuf.StreamReader) { assert.Equal(t, 150_000, r.Buffered()) }, large},
		"Peek":     {func(r *bytebuf.StreamReader) { assert.Equal(t, large[:150_000], must(r.Peek(150_000))) }, large},
		"Prepend":  {func(r *bytebuf.StreamReader) { r.Prepend(frame([]byte("early"))) }, append(frame([]byte("early")), large...)},
		"Next":     {func(r *bytebuf.StreamReader) { r.Prepend(must(r.Next(2))) }, large},
		"Reset":    {func(r *bytebuf.StreamReader) { r.Reset(bytes.NewReader(frame([]byte("other")))) }, frame([]byte("other"))},
	} {
		for _, fromFlush := range []bool{false, true} {
			r, start, called := bytebuf.NewTestAllocator(t).NewReader(nil), bytes.NewReader(large[:150_000]), false
			callOnce := func() {
				if start.Len() == 0 && !called {
					called = true
					c.call(r)
				}
			}
			if r.Reset(spy{io.MultiReader(start, bytes.NewReader(large[150_000:])), callOnce}); fromFlush {
				r.SetFlush(func() error { callOnce(); return nil })
			}
			f := must(r.SplitByLength(bytebuf.LengthField{Size: 4, MaxFrameSize: 1 << 20, KeepHeader: true}))
			var got []byte
			b, err := f.NextBuf()
			for ; err == nil; b, err = f.NextBuf() {
				got = append(got, b.Bytes()...)
				b.Release()
			}
			require.Equal(t, io.EOF, err, name)
			assert.True(t, called && bytes.Equal(c.want, got), name)
		}
	}
}

func TestDestinationCallsBack(t *testing.T) {
	a := bytebuf.NewTestAllocator(t)
	for _, size := range []int{0, 16} {
		var w *bytebuf.StreamWriter
		var got []byte
		to := writeFunc(func(p []byte) {
			if len(got) == 0 {
				must(w.Write(filler[:20_000]))
				require.NoError(t, w.Flush())
			}
			got = append(got, p...)
		})
		if w = a.NewWriter(to); size > 0 {
			w = a.NewWriterSize(to, size)
		}
		must(w.WriteString("first"))
		require.NoError(t, w.Flush())
		assert.Equal(t, "first"+string(filler[:20_000]), string(got))
	}

	var r *bytebuf.StreamReader
	var got []byte
	r = a.NewReaderSize(strings.NewReader("0123456789abcdef-rest"), 16)
	must(r.Peek(16))
	must(r.WriteTo(writeFunc(func(p []byte) {
		_, _ = r.Peek(1) // which reads on, and must leave p alone
		got = append(got, p...)
	})))
	assert.Equal(t, "0123456789abcdef-rest", string(got))
}

func TestDestinationResetsItsWriter(t *testing.T) {
	var w *bytebuf.StreamWriter
	var next strings.Builder
	w = bytebuf.NewTestAllocator(t).NewWriter(writeFunc(func([]byte) {
		w.Reset(&next)
		must(w.WriteString("new"))
	}))
	must(w.WriteString("old bytes"))
	require.NoError(t, errors.Join(w.Flush(), w.Flush()))
	assert.Equal(t, "new", next.String())
}

func TestACopyWithinACopy(t *testing.T) {
	r := bytebuf.NewTestAllocator(t).NewReader(hidden{Reader: strings.NewReader("outer")})
	var outer, inner strings.Builder
	must(r.WriteTo(writeFunc(func(p []byte) {
		r.Prepend([]byte("inner"))
		must(r.WriteTo(&inner))
		outer.Write(p)
	})))
	assert.Equal(t, "outer inner", outer.String()+" "+inner.String())
}

func TestALineIsSearchedAgainAfterACallBack(t *testing.T) {
	var r *bytebuf.StreamReader
	r = bytebuf.NewTestAllocator(t).NewReader(io.MultiReader(strings.NewReader("abc"), spy{strings.NewReader("d\n"), func() { r.Prepend([]byte("<\n")) }}))
	assert.Equal(t, "<\n", must(r.ReadString('\n')))
}

func TestSplitFuncThatConsumesIsRefused(t *testing.T) {
	r := bytebuf.NewTestAllocator(t).NewReaderSize(strings.NewReader("a b c"), 16)
	f := must(r.SplitFunc(func(p []byte, atEOF bool) (int, []byte, error) {
		must(r.Discard(2))
		return bufio.ScanWords(p, atEOF)
	}, 16))
	require.ErrorContains(t, second(f.NextBytes()), "its own reader")
	assert.Equal(t, "b c", string(must(io.ReadAll(r))))
}

func TestHandlerCallsItsReceiver(t *testing.T) {
	overTCPAndTLS(t, func(t *testing.T, client, server net.Conn) {
		receiver := must(bytebuf.NewTestAllocator(t).NewReceiver(server, bytebuf.ReceiverConfig{}))
		go func() { _, _ = io.WriteString(client, "outer") }()
		require.ErrorIs(t, receiver.ReceiveLoop(func(reads []bytebuf.PooledDirectByteBuf) error {
			must(io.WriteString(client, "inner"))
			b := must(receiver.Receive())
			assert.Equal(t, "outer inner", string(reads[0].Bytes())+" "+string(b.Bytes()))
			b.Release()
			reads[0].Release()
			return errBroken
		}), errBroken)
	})
}

func TestFramerStartsAfreshAfterReset(t *testing.T) {
	r := bytebuf.NewTestAllocator(t).NewReaderSize(&script{input: filler[:100], step: 10, end: lateError{}}, 64)
	lines := must(r.SplitLines(8))
	require.ErrorIs(t, lines.SkipFrame(), lateError{})
	r.Reset(strings.NewReader("one\ntwo\n"))
	assert.Equal(t, "one", string(must(lines.NextBytes())))

	final := must(r.SplitFunc(func(p []byte, _ bool) (int, []byte, error) { return len(p), p, bufio.ErrFinalToken }, 8))
	assert.Equal(t, "two\n", string(must(final.NextBytes())))
	require.ErrorIs(t, second(final.NextBytes()), io.EOF)
	r.Reset(strings.NewReader("three"))
	assert.Equal(t, "three", string(must(final.NextBytes())))
}

func TestPrepend(t *testing.T) {
	r := bytebuf.NewTestAllocator(t).NewReaderSize(strings.NewReader("c\nd\n"), 16)
	lines := must(r.SplitLines(100))
	peeked, early := must(r.Peek(3)), []byte("a line that is longer than the reader\nb")
	r.Prepend(early)
	clear(early)
	assert.Equal(t, "c\nd", string(peeked))
	assert.Equal(t, []string{"a line that is longer than the reader", "bc", "d"}, first(frames(lines)))
}

func first[A, B any](a A, _ B) A { return a }
