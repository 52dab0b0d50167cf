package suite

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// bufioReader and bufioWriter are every method of their namesakes.
type bufioReader interface {
	io.ByteScanner
	io.RuneScanner
	io.Reader
	io.WriterTo
	Buffered() int
	Discard(int) (int, error)
	Peek(int) ([]byte, error)
	ReadBytes(byte) ([]byte, error)
	ReadLine() ([]byte, bool, error)
	ReadSlice(byte) ([]byte, error)
	ReadString(byte) (string, error)
	Reset(io.Reader)
	Size() int
}

type bufioWriter interface {
	io.ByteWriter
	io.ReaderFrom
	io.StringWriter
	io.Writer
	Available() int
	AvailableBuffer() []byte
	Buffered() int
	Flush() error
	Reset(io.Writer)
	Size() int
	WriteRune(rune) (int, error)
}

// A cutter gives its input in pieces of random size, with a timeout after some. Where the pieces
// end does not depend on how much is asked for.
type cutter struct {
	input   []byte
	random  *rand.Rand
	most    int // in a piece
	left    int
	timeout bool
}

func cut(input []byte, seed uint64, most int) *cutter {
	return &cutter{input: input, random: rand.New(rand.NewPCG(seed, 1)), most: most}
}

func (c *cutter) Read(p []byte) (int, error) {
	if len(c.input) == 0 {
		return 0, io.EOF
	}
	if c.left == 0 {
		if c.left = 1 + c.random.IntN(c.most); c.timeout && c.random.IntN(8) == 0 {
			return 0, os.ErrDeadlineExceeded
		}
	}
	n := copy(p[:min(len(p), c.left)], c.input)
	c.input, c.left = c.input[n:], c.left-n
	return n, nil
}

func someText(r *rand.Rand, size int) []byte {
	words := []string{"a", "é", "世界", "\xff", "\r", "\n", "\r\n", "word ", strings.Repeat("x", 1+r.IntN(300))}
	var text []byte
	for len(text) < size {
		text = append(text, words[r.IntN(len(words))]...)
	}
	return text
}

func plainly(err error) error {
	if errors.Is(err, bufio.ErrBufferFull) {
		return bufio.ErrBufferFull
	}
	return err
}

// readerStep makes one call, and describes its results.
func readerStep(r bufioReader, op, n int) string {
	describe := func(p []byte, err error) string { return fmt.Sprintf("%d <%s> %v", op, p, plainly(err)) }
	switch op {
	case 0:
		return describe(r.Peek(n - 1))
	case 1:
		return fmt.Sprint(r.Discard(n - 1))
	case 2: // how much one Read returns is up to the reader
		p := make([]byte, n)
		n, err := io.ReadFull(r, p)
		return describe(p[:n], err)
	case 3:
		c, err := r.ReadByte()
		if err == nil && n%2 == 0 {
			return fmt.Sprint(c, r.UnreadRune(), r.UnreadByte(), r.UnreadByte())
		}
		return fmt.Sprint(c, err)
	case 4:
		c, size, err := r.ReadRune()
		if n%2 == 0 {
			return fmt.Sprint(c, size, err, r.UnreadRune(), r.UnreadRune())
		}
		return fmt.Sprint(c, size, err)
	case 5:
		line, err := r.ReadSlice('\n')
		if text := describe(line, err); len(line) == 0 || n%4 > 0 {
			return text
		}
		return fmt.Sprint(describe(line, err), r.UnreadByte())
	case 6:
		line, more, err := r.ReadLine()
		return fmt.Sprint(describe(line, err), more)
	case 7:
		return describe(r.ReadBytes('w'))
	}
	return fmt.Sprint(r.ReadString('\r'))
}

func TestReaderAgreesWithBufio(t *testing.T) {
	a := shared.pooled
	for seed := range uint64(300) {
		random := rand.New(rand.NewPCG(seed, 0))
		size, most := []int{16, 100, 5000, 100_000}[seed%4], []int{1, 7, 300, 70_000}[seed/4%4]
		input := someText(random, 20*min(size, 3000))
		source, twin := cut(input, seed, most), cut(input, seed, most)
		source.timeout, twin.timeout = seed%3 == 0, seed%3 == 0
		ours, theirs := a.NewReader(source), bufio.NewReaderSize(twin, size)
		ours.SetMaxSize(size)
		for step := range 200 {
			op, n := random.IntN(9), random.IntN(1<<random.IntN(14))
			require.Equal(t, readerStep(theirs, op, n), readerStep(ours, op, n), "seed %d, step %d", seed, step)
		}
		source.timeout, twin.timeout = false, false
		var got, want strings.Builder
		for r, rest := range map[bufioReader]io.Writer{ours: &got, theirs: &want} {
			if _, err := r.WriteTo(rest); err != nil { // a timeout that was pending
				must(r.WriteTo(rest))
			}
		}
		require.Equal(t, want.String(), got.String())
		require.NoError(t, ours.Close())
		require.Zero(t, shared.live())
	}
}

func TestReaderWithIotest(t *testing.T) {
	a := bytebuf.NewTestAllocator(t)
	content := someText(rand.New(rand.NewPCG(1, 1)), 30_000)
	for _, wrap := range []func(io.Reader) io.Reader{iotest.OneByteReader, iotest.HalfReader, iotest.DataErrReader} {
		require.NoError(t, iotest.TestReader(a.NewReader(wrap(bytes.NewReader(content))), content))
		assert.Zero(t, live(a.Stats()), "the end of input releases")
	}
	r := a.NewReader(iotest.TimeoutReader(iotest.OneByteReader(strings.NewReader("abcd"))))
	require.ErrorIs(t, second(r.ReadUint32()), iotest.ErrTimeout)
	assert.Equal(t, uint32(0x61626364), must(r.ReadUint32()))
	r.Reset(iotest.ErrReader(errBroken))
	require.ErrorIs(t, second(r.Peek(1)), errBroken)
	require.NoError(t, r.Close())
	require.ErrorIs(t, second(r.ReadByte()), bytebuf.ErrClosed)
}

// A quota takes so many bytes, and then fails.
type quota struct {
	got  []byte
	left int
}

func (q *quota) Write(p []byte) (int, error) {
	n := min(len(p), q.left)
	if q.got, q.left = append(q.got, p[:n]...), q.left-n; n < len(p) {
		return n, errBroken
	}
	return n, nil
}

func writerStep(w bufioWriter, op int, p []byte) (n int, err error) {
	switch op {
	case 0:
		return w.Write(p)
	case 1:
		return w.WriteString(string(p))
	case 2:
		return 1, w.WriteByte(byte(len(p)))
	case 3:
		return w.WriteRune(rune(len(p)*97 - 200))
	case 4:
		return w.Write(append(w.AvailableBuffer(), p...))
	}
	total, err := w.ReadFrom(iotest.HalfReader(bytes.NewReader(p)))
	return int(total), err
}

// The two may send at different moments, so they must agree at each Flush.
func TestWriterAgreesWithBufio(t *testing.T) {
	a := shared.pooled
	for seed := range uint64(100) {
		random := rand.New(rand.NewPCG(seed, 0))
		text := someText(random, 1<<16)
		got, want := &quota{left: random.IntN(1 << 20)}, new(quota)
		want.left = got.left
		ours := a.NewWriter(got)
		theirs := bufio.NewWriterSize(want, ours.Size())
		for range 30 {
			for range random.IntN(10) {
				op, p := random.IntN(6), text[:random.IntN(1<<random.IntN(17))]
				n, err := writerStep(ours, op, p)
				if wantN, wantErr := writerStep(theirs, op, p); err == nil && wantErr == nil {
					require.Equal(t, wantN, n)
				}
			}
			require.Equal(t, theirs.Flush(), ours.Flush())
			require.True(t, bytes.Equal(want.got, got.got), "seed %d", seed)
			require.Zero(t, shared.live())
		}
	}
}

func TestWriterErrorSticks(t *testing.T) {
	w := bytebuf.NewTestAllocator(t).NewWriter(&quota{left: 1})
	require.NoError(t, w.WriteUint32(1))
	for _, err := range []error{w.Flush(), w.WriteByte(1), w.WriteUvarint(1), second(w.Write(nil)), w.Close()} {
		require.ErrorIs(t, err, errBroken)
	}
	assert.Equal(t, 3, w.Buffered())
	w.Reset(iotest.TruncateWriter(io.Discard, 1))
	require.NoError(t, errors.Join(w.WriteByte(1), w.Close(), w.Close()))
	require.ErrorIs(t, w.WriteByte(1), bytebuf.ErrClosed)
}

func TestZeroStreams(t *testing.T) {
	var r bytebuf.StreamReader
	var w bytebuf.StreamWriter
	require.NoError(t, errors.Join(r.Close(), w.Flush()))
	var out strings.Builder
	r.Reset(strings.NewReader("abc"))
	w.Reset(&out)
	assert.EqualValues(t, 3, must(w.ReadFrom(&r)))
	require.NoError(t, errors.Join(r.Close(), w.Close()))
	assert.Equal(t, "abc", out.String())
}
