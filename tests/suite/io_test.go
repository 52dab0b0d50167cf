package suite

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

var errBroken = errors.New("broken")

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

func TestReaderContract(t *testing.T) {
	forEach(t, allKinds, func(f fixture) {
		content := strings.Repeat("0123456789", 9)
		b := f.buffer(100, content)
		require.NoError(f, iotest.TestReader(b, []byte(content)))
		require.ErrorIs(f, second(b.ReadAt(make([]byte, 1), -1)), bytebuf.ErrOutOfRange)
		require.ErrorIs(f, second(b.ReadAt(make([]byte, 1), math.MaxInt64)), io.EOF)
	})
}

func TestReadFrom(t *testing.T) {
	long := strings.Repeat("0123456789", 500)
	forEach(t, allKinds, func(f fixture) {
		for name, c := range map[string]struct {
			r    io.Reader
			max  int
			want string
			err  error
		}{
			"grows":         {iotest.HalfReader(strings.NewReader(long)), 1 << 20, long, nil},
			"data with EOF": {iotest.DataErrReader(strings.NewReader(long)), 1 << 20, long, nil},
			"exact fit":     {bytes.NewBufferString(long), len(long), long, nil},
			"exact, plain":  {io.LimitReader(strings.NewReader(long), 10), 10, long[:10], nil},
			"too long":      {iotest.OneByteReader(strings.NewReader(long)), 700, long[:700], bytebuf.ErrTooLarge},
			"fails":         {io.MultiReader(strings.NewReader("ab"), iotest.ErrReader(errBroken)), 100, "ab", errBroken},
			"stalls":        {readerFunc(func([]byte) (int, error) { return 0, nil }), 100, "", io.ErrNoProgress},
			"overcounts":    {readerFunc(func(p []byte) (int, error) { return len(p) + 1, nil }), 100, "", bytebuf.ErrOutOfRange},
		} {
			b := f.buffer(4, "")
			require.NoError(f, b.SetMaxCapacity(c.max))
			n, err := b.ReadFrom(c.r)
			require.ErrorIs(f, err, c.err, name)
			assert.Equal(f, int64(len(c.want)), n, name)
			assert.Equal(f, c.want, string(b.Bytes()), name)
		}

		b, r := f.buffer(4, ""), strings.NewReader("abcdef")
		require.NoError(f, b.SetMaxCapacity(4))
		require.ErrorIs(f, second(b.ReadFrom(r)), bytebuf.ErrTooLarge)
		assert.Equal(f, "ef", string(must(io.ReadAll(r))), "no byte is lost")
	})
}

func TestWriteToResumes(t *testing.T) {
	forEach(t, allKinds, func(f fixture) {
		for _, c := range []struct{ gives, want error }{{errBroken, errBroken}, {nil, io.ErrShortWrite}} {
			b := f.buffer(10, "0123456789")
			var got bytes.Buffer
			n, err := b.WriteTo(writerFunc(func(p []byte) (int, error) {
				if room := 4 - got.Len(); len(p) > room {
					return must(got.Write(p[:room])), c.gives
				}
				return got.Write(p)
			}))
			require.ErrorIs(f, err, c.want)
			assert.Equal(f, int64(4), n)
			assert.Equal(f, int64(6), must(b.WriteTo(&got)))
			assert.Equal(f, "0123456789", got.String())
			assert.Zero(f, must(b.WriteTo(nil)), "nothing to write")
		}
		b := f.buffer(1, "x")
		require.ErrorIs(f, second(b.WriteTo(writerFunc(func([]byte) (int, error) { return -1, nil }))), bytebuf.ErrOutOfRange)
		assert.Equal(f, 1, b.ReadableBytes())
	})
}

func FuzzVarints(f *testing.F) {
	for _, seed := range []string{"", "\x00", "\x80", "\xac\x02!", strings.Repeat("\xff", 9) + "\x01", strings.Repeat("\xff", 9) + "\x02", strings.Repeat("\x80", 10)} {
		f.Add([]byte(seed), int64(math.MinInt64))
	}
	f.Fuzz(func(t *testing.T, wire []byte, v int64) {
		for _, k := range allKinds {
			b := fixture{t, k, shared}.buffer(len(wire), string(wire))
			got, err := b.ReadUvarint()
			want, n := binary.Uvarint(wire)
			switch {
			case n > 0:
				require.NoError(t, err)
			case n == 0 && len(wire) < binary.MaxVarintLen64:
				require.ErrorIs(t, err, io.ErrUnexpectedEOF)
			default:
				require.ErrorIs(t, err, bytebuf.ErrOutOfRange)
			}
			require.Equal(t, want, got)
			require.Equal(t, max(n, 0), b.ReaderIndex())

			b.Clear()
			require.NoError(t, errors.Join(b.WriteVarint(v), b.WriteUvarint(uint64(v))))
			require.Equal(t, binary.AppendUvarint(binary.AppendVarint(nil, v), uint64(v)), b.Bytes())
			require.Equal(t, v, must(b.ReadVarint()))
		}
	})
}

// An opaque reader has nothing but Read, and says nothing to a read of no bytes.
func opaque(r io.Reader) io.Reader {
	return readerFunc(func(p []byte) (int, error) {
		if len(p) == 0 {
			return 0, nil
		}
		return r.Read(p)
	})
}

func TestReadFromGrowsOnlyForBytes(t *testing.T) {
	forEach(t, allKinds, func(f fixture) {
		for _, size := range []int{0, 1000, 1 << 20} {
			for _, r := range []io.Reader{bytes.NewReader(pattern[:size]), opaque(bytes.NewReader(pattern[:size]))} {
				b := f.buffer(size, "")
				assert.Equal(f, int64(size), must(b.ReadFrom(r)))
				assert.Equal(f, size, b.Capacity())
				assert.True(f, bytes.Equal(pattern[:size], b.Bytes()))
			}
		}
	})
}

func TestReadFromAtTheCap(t *testing.T) {
	needSmallChunks(t)
	const size = bytebuf.ChunkSize
	a := newAllocators(t, bytebuf.Config{MaxHeapBytes: size, MaxDirectBytes: size})
	for _, k := range eight {
		for _, rest := range []string{"", "more"} {
			path := tempPath(t)
			require.NoError(t, os.WriteFile(path, []byte("last"+rest), 0o600))
			file := must(os.Open(path))
			for name, r := range map[string]io.Reader{
				"scanner": strings.NewReader("last" + rest),
				"file":    file,
				"plain":   iotest.HalfReader(strings.NewReader("last" + rest)),
				"opaque":  opaque(strings.NewReader("last" + rest)),
			} {
				b := must(k.alloc(a, size))
				require.NoError(t, b.SetIndex(size-4, size-4))
				if _, err := b.ReadFrom(r); rest == "" && name != "opaque" {
					require.NoError(t, err, name)
				} else {
					require.ErrorIs(t, err, bytebuf.ErrOutOfMemory, name)
				}
				assert.Equal(t, "last"+rest, string(b.Bytes())+string(must(io.ReadAll(r))), "%s: no byte is lost", name)
				b.Release()
			}
			require.NoError(t, file.Close())
		}
	}
}

func TestWrappedEOFIsAFailure(t *testing.T) {
	failure := fmt.Errorf("cut off: %w", io.EOF)
	forEach(t, allKinds, func(f fixture) {
		for _, limit := range []int{2, 3, 100} {
			for _, r := range []io.Reader{iotest.ErrReader(failure), bufio.NewReader(iotest.ErrReader(failure))} {
				b := f.buffer(2, "ab")
				require.NoError(f, b.SetMaxCapacity(limit))
				assert.Same(f, failure, second(b.ReadFrom(r)))
			}
		}
	})
	framer := must(receiveByDelimiter((&script{input: []byte("ab"), step: 9, end: failure}).receiver(bytebuf.NewTestAllocator(t)), []byte("\n"), 9))
	assert.Same(t, failure, second(nextByteBuf(framer)))
}

func TestPanicInReadLeaksNothing(t *testing.T) {
	forEach(t, allKinds, func(f fixture) {
		b := f.buffer(16, "0123456789abcdef")
		assert.Same(f, errBroken, caught(func() { _, _ = b.ReadFrom(readerFunc(func([]byte) (int, error) { panic(errBroken) })) }))
		assert.Equal(f, "0123456789abcdef", string(b.Bytes()))
	})
}
