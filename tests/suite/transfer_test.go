package suite

import (
	"errors"
	"io"
	"math"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// withForeign adds a kind that has only the methods of ByteBuf.
var withForeign = append(allKinds[:9:9], kind{name: "Foreign", alloc: func(a allocators, n int) (buf, error) {
	b, err := a.pooled.HeapBuffer(n)
	return foreign{b}, err
}})

// forEachPair runs a test on each kind of destination and each kind of source.
func forEachPair(t *testing.T, test func(dst, src fixture)) {
	forEach(t, withForeign, func(f fixture) {
		for _, k := range withForeign {
			test(f, fixture{f.T, k, f.allocators})
		}
	})
}

func TestWriteFrom(t *testing.T) {
	forEachPair(t, func(to, from fixture) {
		for _, capacity := range []int{2, 20} {
			dst, src := to.buffer(capacity, "ab"), from.buffer(12, "0123456789")
			require.NoError(to, errors.Join(dst.SetMaxCapacity(20), src.Skip(1), bytebuf.WriteFrom(dst, src, 0), bytebuf.WriteFrom(dst, src, 7)))
			assert.Equal(to, []string{"ab1234567", "89"}, []string{string(dst.Bytes()), string(src.Bytes())})

			must(src.WriteString("a lot more than fits"))
			before := []state{stateOf(dst), stateOf(src)}
			for n, want := range map[int]error{-1: bytebuf.ErrOutOfRange, 12: bytebuf.ErrTooLarge, 23: io.ErrUnexpectedEOF, math.MaxInt: io.ErrUnexpectedEOF} {
				require.ErrorIs(to, bytebuf.WriteFrom(dst, src, n), want)
			}
			require.ErrorIs(to, bytebuf.WriteFrom(dst, nil, 0), bytebuf.ErrOutOfRange)
			after := []state{stateOf(dst), stateOf(src)}
			assert.Equal(to, before, after)
		}
	})
}

func TestWriteFromItsOwnMemory(t *testing.T) {
	a := newAllocators(t, bytebuf.Config{ZeroOnRelease: true})
	for _, k := range withForeign {
		b := fixture{t, k, a}.buffer(16, "0123456789abcdef")
		require.NoError(t, bytebuf.WriteFrom(b, b, 10))
		assert.Equal(t, "abcdef0123456789", string(b.Bytes()), k.name)

		for range 6 {
			want, wrapped := strings.Repeat(string(b.Bytes()), 2), must(bytebuf.Wrap(b.Bytes()))
			require.NoError(t, bytebuf.WriteFrom(b, wrapped, wrapped.ReadableBytes()))
			wrapped.Release()
			require.Equal(t, want, string(b.Bytes()), k.name)
		}
	}
}

func TestSetFrom(t *testing.T) {
	forEachPair(t, func(to, from fixture) {
		dst, src := to.buffer(10, "abcdefghij"), from.buffer(10, "0123456789")
		bytebuf.SetFrom(dst, 1, src, 2, 7)
		for _, r := range [][3]int{{-1, 0, 2}, {0, -1, 2}, {0, 0, -1}, {4, 0, 7}, {0, 4, 7}, {0, 0, math.MaxInt}, {math.MaxInt, 0, 1}} {
			require.ErrorIs(to, caught(func() { bytebuf.SetFrom(dst, r[0], src, r[1], r[2]) }), bytebuf.ErrOutOfRange, "%v", r)
		}
		assert.Equal(to, []string{"a2345678ij", "0123456789"}, []string{string(dst.Bytes()), string(src.Bytes())})
	})
}

func TestSetFromOverlaps(t *testing.T) {
	forEach(t, withForeign, func(f fixture) {
		for i := range 4 {
			for j := range 4 {
				want := []byte("0123456789")
				b := f.buffer(10, string(want))
				bytebuf.SetFrom(b, i, b, j, 7)
				copy(want[i:], want[j:j+7])
				assert.Equal(f, want, b.Bytes())
			}
		}
	})
}

func TestAvailableBuffer(t *testing.T) {
	forEach(t, withForeign, func(f fixture) {
		b := f.buffer(16, "n=")
		p := bytebuf.AvailableBuffer(b)
		assert.Empty(f, p)
		assert.LessOrEqual(f, cap(p), b.WritableBytes())
		if p = append(p, '-'); f.name != "Foreign" {
			assert.Equal(f, byte('-'), b.GetByte(2), "it is the buffer's own memory")
		}
		must(b.Write(p))
		must(b.Write(strconv.AppendUint(bytebuf.AvailableBuffer(b), math.MaxUint64, 10)))
		assert.Equal(f, "n=-18446744073709551615", string(b.Bytes()))
	})
}

func TestReadSome(t *testing.T) {
	forEach(t, withForeign, func(f fixture) {
		b, r := f.buffer(4, "ab"), strings.NewReader("0123456789")
		require.NoError(f, b.SetMaxCapacity(100))
		assert.Equal(f, []int{6, 0, 1}, []int{
			must(bytebuf.ReadSome(b, r, 6)), must(bytebuf.ReadSome(b, nil, 0)), must(bytebuf.ReadSome(b, iotest.OneByteReader(r), 6)),
		})
		n, err := bytebuf.ReadSome(b, iotest.DataErrReader(r), 50)
		assert.Equal(f, 3, n)
		assert.Same(f, io.EOF, err)
		assert.Zero(f, must(bytebuf.ReadSome(b, readerFunc(func([]byte) (int, error) { return 0, nil }), 1)), "one Read, whatever it gives")

		before := stateOf(b)
		require.ErrorIs(f, second(bytebuf.ReadSome(b, nil, -1)), bytebuf.ErrOutOfRange)
		require.ErrorIs(f, second(bytebuf.ReadSome(b, nil, 89)), bytebuf.ErrTooLarge)
		require.ErrorIs(f, second(bytebuf.ReadSome(b, readerFunc(func([]byte) (int, error) { return 2, nil }), 1)), bytebuf.ErrOutOfRange)
		assert.Equal(f, before, stateOf(b))
		assert.Equal(f, "ab0123456789", before.content)
	})
}

func TestOpen(t *testing.T) {
	forEach(t, withForeign, func(f fixture) {
		const text = "0123456789"
		b := f.take(16, "-"+text)
		require.NoError(f, b.Skip(1))
		r := bytebuf.Open(b)
		b.Clear()
		must(b.WriteString("written over"))
		b.Release()

		require.NoError(f, iotest.TestReader(r, []byte(text)))
		assert.Equal(f, int64(20), must(r.Seek(10, io.SeekEnd)))
		require.ErrorIs(f, second(r.Read(make([]byte, 1))), io.EOF)
		require.ErrorIs(f, second(r.Seek(-21, io.SeekCurrent)), bytebuf.ErrOutOfRange)
		require.ErrorIs(f, second(r.Seek(0, 9)), bytebuf.ErrOutOfRange)

		must(r.Seek(0, io.SeekStart))
		var wg sync.WaitGroup
		for range 2 {
			wg.Go(func() { assert.NoError(f, r.Close()) })
			wg.Go(func() { _, _ = io.Copy(io.Discard, iotest.OneByteReader(r)) })
		}
		wg.Wait()
		require.ErrorIs(f, second(r.Read(make([]byte, 1))), bytebuf.ErrClosed)
		require.ErrorIs(f, second(r.Seek(0, io.SeekStart)), bytebuf.ErrClosed)
	})
}

// The server answers without reading, so the transport is still at the body when Do returns.
func TestOpenAsARequestBody(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusForbidden) }))
	defer server.Close()
	a := newPooled(t, bytebuf.Config{})
	for range 5 {
		b := must(a.DirectBuffer(0))
		require.NoError(t, b.WriteZero(8<<20))
		resp, err := server.Client().Do(must(http.NewRequestWithContext(t.Context(), http.MethodPost, server.URL, bytebuf.Open(b))))
		b.Release()
		if err == nil { // the server may also reset the connection
			require.NoError(t, resp.Body.Close())
		}
	}
	eventually(t, "the transport closes each body", func() bool { return live(a.Stats()) == 0 })
}
