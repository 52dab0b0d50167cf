package suite

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

func TestStreamNumbers(t *testing.T) {
	a, wire := bytebuf.NewTestAllocator(t), new(bytes.Buffer)
	w := a.NewWriter(wire)
	const records = 2000 // enough to straddle the writer's blocks
	for i := range records {
		require.NoError(t, errors.Join(w.WriteUint16LE(uint16(i)), w.WriteVarint(-int64(i)<<40), w.WriteFloat64(float64(i)), w.WriteUvarint(uint64(i))))
	}
	require.NoError(t, errors.Join(w.WriteUint16(7), w.Close()))
	r := a.NewReader(cut(wire.Bytes(), 1, 9))
	defer func() { assert.NoError(t, r.Close()) }()
	for i := range records {
		require.Equal(t, []float64{float64(i), float64(-int64(i) << 40), float64(i), float64(i)},
			[]float64{float64(must(r.ReadUint16LE())), float64(must(r.ReadVarint())), must(r.ReadFloat64()), float64(must(r.ReadUvarint()))})
	}
	require.ErrorIs(t, second(r.ReadUint32()), io.ErrUnexpectedEOF)
	require.ErrorIs(t, second(r.Next(1<<20+1)), bytebuf.ErrTooLarge)
	require.ErrorIs(t, second(r.Next(-1)), bytebuf.ErrOutOfRange)
	assert.EqualValues(t, 7, must(r.ReadUint16()))
	require.Equal(t, io.EOF, second(r.ReadUvarint()))

	r.Reset(strings.NewReader(strings.Repeat("\xff", 11)))
	require.ErrorIs(t, second(r.ReadUvarint()), bytebuf.ErrOutOfRange)
	assert.Equal(t, 11, r.Buffered())
}

func TestFramingChangesInMidStream(t *testing.T) {
	r := bytebuf.NewTestAllocator(t).NewReader(strings.NewReader("HI\n\x01a\x02bcBYE"))
	defer func() { assert.NoError(t, r.Close()) }()
	lines, frames := must(r.SplitLines(9)), must(r.SplitByLength(bytebuf.LengthField{Size: 1, MaxFrameSize: 9}))
	assert.Equal(t, "HI", string(must(lines.NextBytes())))
	assert.Equal(t, "a", string(must(frames.NextBytes())))
	b := must(r.ReadRetainedSlice(int(must(r.ReadByte()))))
	defer b.Release()
	assert.Equal(t, "BYE", string(must(lines.NextBytes())))
	assert.Equal(t, io.EOF, second(lines.NextBytes()))
	assert.Equal(t, "bc", string(b.Bytes()))
}

// outcomes takes frames, borrowed and owned in turn, through timeouts and to the end. One that is too
// large is skipped, and shows as "skipped". Owned frames are read last, since they must stay valid.
func outcomes(f *bytebuf.Framer) (all []string, err error) {
	owned := make(map[int]bytebuf.PooledDirectByteBuf)
	for err == nil || errors.Is(err, os.ErrDeadlineExceeded) {
		var p []byte
		var b bytebuf.PooledDirectByteBuf
		if len(all)%2 == 0 {
			p, err = f.NextBytes()
		} else if b, err = f.NextBuf(); err == nil {
			owned[len(all)] = b
		}
		if errors.Is(err, bytebuf.ErrTooLarge) {
			all, err = append(all, "skipped"), f.SkipFrame()
		} else if err == nil {
			all = append(all, string(p))
		}
	}
	for i, b := range owned {
		all[i] = string(b.Bytes())
		b.Release()
	}
	return all, err
}

// fuzzSplitter compares a framer, on input cut at random, with a plain function of the whole.
func fuzzSplitter(f *testing.F, split func(*bytebuf.StreamReader, int) (*bytebuf.Framer, error), model func(input []byte, most int) ([]string, error)) {
	for _, seed := range []string{"", "\x00\x01a\x05abc", "one\r\n\ntwo  words\r", "\x80\x01" + strings.Repeat("long ", 60) + "\n\x01a\n", strings.Repeat("\xff", 12)} {
		f.Add([]byte(seed), uint8(3), uint8(0))
		f.Add([]byte(seed), uint8(200), uint8(250))
	}
	f.Fuzz(func(t *testing.T, input []byte, most, step uint8) {
		source := cut(input, uint64(step), int(step)+1)
		source.timeout = true
		r := shared.pooled.NewReader(source)
		got, err := outcomes(must(split(r, int(most)+1)))
		want, wantErr := model(input, int(most)+1)
		require.NoError(t, r.Close())
		require.Equal(t, want, got)
		require.ErrorIs(t, err, wantErr)
		require.Zero(t, shared.live())
	})
}

func orSkipped(frame []byte, most int) string {
	if len(frame) > most {
		return "skipped"
	}
	return string(frame)
}

func FuzzSplitByUvarint(f *testing.F) {
	fuzzSplitter(f, (*bytebuf.StreamReader).SplitByUvarint, func(input []byte, most int) (all []string, _ error) {
		for len(input) > 0 {
			size, n := binary.Uvarint(input)
			switch {
			case n < 0 || n == 0 && len(input) >= binary.MaxVarintLen64:
				return all, bytebuf.ErrOutOfRange
			case size > uint64(max(most, len(input)-n)):
				return append(all, "skipped"), io.ErrUnexpectedEOF
			case n == 0 || size > uint64(len(input)-n):
				return all, io.ErrUnexpectedEOF
			}
			all, input = append(all, orSkipped(input[n:][:size], most)), input[n+int(size):]
		}
		return all, io.EOF
	})
}

func scanned(split bufio.SplitFunc) func([]byte, int) ([]string, error) {
	return func(input []byte, most int) (all []string, _ error) {
		s := bufio.NewScanner(bytes.NewReader(input))
		s.Buffer(nil, math.MaxInt32)
		for s.Split(split); s.Scan(); {
			all = append(all, orSkipped(s.Bytes(), most))
		}
		return all, io.EOF
	}
}

func FuzzSplitLines(f *testing.F) {
	fuzzSplitter(f, (*bytebuf.StreamReader).SplitLines, scanned(bufio.ScanLines))
}

func FuzzSplitFunc(f *testing.F) {
	fuzzSplitter(f,
		func(r *bytebuf.StreamReader, _ int) (*bytebuf.Framer, error) {
			return r.SplitFunc(bufio.ScanWords, math.MaxInt32)
		},
		func(input []byte, _ int) ([]string, error) { return scanned(bufio.ScanWords)(input, math.MaxInt32) })
}

func TestSplitFuncIsHeldToItsContract(t *testing.T) {
	a := bytebuf.NewTestAllocator(t)
	for want, split := range map[error]bufio.SplitFunc{
		bufio.ErrNegativeAdvance: func([]byte, bool) (int, []byte, error) { return -1, nil, nil },
		bufio.ErrAdvanceTooFar:   func([]byte, bool) (int, []byte, error) { return 99, nil, nil },
		errBroken:                func([]byte, bool) (int, []byte, error) { return 1, nil, errBroken },
		io.EOF:                   func([]byte, bool) (int, []byte, error) { return 0, []byte("last"), bufio.ErrFinalToken },
	} {
		require.ErrorIs(t, second(outcomes(must(a.NewReader(strings.NewReader("abc")).SplitFunc(split, 9)))), want)
	}
	got, _ := outcomes(must(a.NewReader(strings.NewReader("a much-too-long-a-word b")).SplitFunc(bufio.ScanWords, 6)))
	assert.Equal(t, []string{"a", "skipped", "b"}, got)
}

// A spy calls a function before each read.
type spy struct {
	io.Reader
	before func()
}

func (w spy) Read(p []byte) (int, error) {
	w.before()
	return w.Reader.Read(p)
}

// An endSpy notes the position in the input that each read could have reached.
type endSpy struct {
	*bytes.Reader
	ends []int
}

func (s *endSpy) Read(p []byte) (int, error) {
	s.ends = append(s.ends, int(s.Size())-s.Len()+len(p))
	return s.Reader.Read(p)
}

// Buffers end on a cache line, so a read that ends on one of the source's is in line with it.
func TestReadsStayInLineWithTheirSource(t *testing.T) {
	const frames, size = 500, 1000
	source := &endSpy{Reader: bytes.NewReader(bytes.Repeat(append(binary.BigEndian.AppendUint32(nil, size), make([]byte, size)...), frames))}
	r := bytebuf.NewTestAllocator(t).NewReader(source)
	for range frames {
		require.Len(t, must(r.Next(int(must(r.ReadUint32())))), size)
	}
	require.NoError(t, r.Close())
	for _, end := range source.ends[1:] { // the first is the wait
		assert.Zero(t, end%64, end)
	}
}

func liveBytes(a *bytebuf.PooledAllocator) int64 {
	s := a.Stats()
	return s.Heap.LiveBytes + s.Direct.LiveBytes
}

func TestFramesHoldLittleMoreThanHasCome(t *testing.T) {
	needChunk(t, 1<<20)
	a := newPooled(t, bytebuf.Config{})
	const size = 3 << 20
	var peak int64
	watch := func(input []byte) *bytebuf.StreamReader {
		peak = 0
		r := a.NewReader(spy{cut(input, 1, 20_000), func() { peak = max(peak, liveBytes(a)) }})
		t.Cleanup(func() { assert.NoError(t, r.Close()) })
		return r
	}
	frame := append(binary.AppendUvarint(nil, size), make([]byte, size)...)

	require.ErrorIs(t, second(must(watch(frame[:1000]).SplitByUvarint(size)).NextBytes()), io.ErrUnexpectedEOF)
	assert.LessOrEqual(t, peak, int64(64<<10), "a claim")
	require.NoError(t, must(watch(frame).SplitByUvarint(9)).SkipFrame())
	assert.LessOrEqual(t, peak, int64(64<<10), "a skipped frame")
	for _, split := range []func(*bytebuf.StreamReader, int) (*bytebuf.Framer, error){(*bytebuf.StreamReader).SplitByUvarint, (*bytebuf.StreamReader).SplitLines} {
		r := watch(frame)
		assert.InDelta(t, size, len(must(must(split(r, 1<<30)).NextBytes())), 4)
		assert.LessOrEqual(t, peak, int64(2*size+64<<10))
		require.NoError(t, r.Close())
	}
}

func TestReaderAtTheCapLosesNothing(t *testing.T) {
	needSmallChunks(t)
	needChunk(t, 1<<20)
	a := newPooled(t, bytebuf.Config{MaxDirectBytes: bytebuf.ChunkSize})
	all := must(a.DirectBuffer(bytebuf.ChunkSize))
	input := bytes.Repeat([]byte("0123456789"), 10_000)
	r := a.NewReader(bytes.NewReader(input))
	require.ErrorIs(t, second(r.Next(len(input))), bytebuf.ErrOutOfMemory)
	require.ErrorIs(t, second(r.ReadRetainedSlice(5)), bytebuf.ErrOutOfMemory)

	var out bytes.Buffer
	w := a.NewWriter(&out)
	require.NoError(t, errors.Join(w.WriteByte(1), w.Close()))
	assert.Equal(t, 1, out.Len())

	all.Release()
	assert.Equal(t, input, must(r.Next(len(input))))
	require.NoError(t, r.Close())
}

func TestPanicsLeakNothing(t *testing.T) {
	a := bytebuf.NewTestAllocator(t)
	source := spy{before: func() { panic(errBroken) }}
	receiver := must(a.NewReceiver(readerConn{Reader: source}, bytebuf.ReceiverConfig{}))
	require.ErrorIs(t, caught(func() { _, _ = receiver.Receive() }), errBroken) //bytebuf:ignore the call is meant to fail
	r := a.NewReader(io.MultiReader(bytes.NewReader(make([]byte, 500)), source))
	require.ErrorIs(t, caught(func() { _, _ = r.Next(501) }), errBroken)
	assert.Equal(t, 500, r.Buffered())
	require.NoError(t, r.Close())

	w, b := a.NewWriter(writeFunc(func([]byte) { panic(errBroken) })), must(a.HeapBuffer(0))
	must(b.Write(make([]byte, 5000)))
	require.NoError(t, errors.Join(w.WriteByte(1), w.Append(b)))
	require.ErrorIs(t, caught(func() { _ = w.Flush() }), errBroken)
	assert.Zero(t, live(a.Stats()))
}

type writeFunc func([]byte)

func (f writeFunc) Write(p []byte) (int, error) {
	f(p)
	return len(p), nil
}

func TestAppendSendsLargePartsAsTheyAre(t *testing.T) {
	forEach(t, allKinds, func(f fixture) {
		var sizes []int
		var got []byte
		w := f.allocators.pooled.NewWriter(writeFunc(func(p []byte) { sizes, got = append(sizes, len(p)), append(got, p...) }))
		large := strings.Repeat("x", 40_000)
		require.NoError(f, errors.Join(w.Append(f.take(1, "a")), w.WriteByte('b'), w.Append(f.take(len(large), large)), w.WriteByte('c')))
		assert.Equal(f, len(large)+3, len(got)+w.Buffered())
		require.NoError(f, w.Close())
		assert.Equal(f, "ab"+large+"c", string(got))
		if !f.composite {
			assert.Equal(f, []int{2, len(large), 1}, sizes)
		}
		require.ErrorIs(f, w.Append(f.take(len(large), large)), bytebuf.ErrClosed)
	})
}

// An endless reader repeats some bytes.
type endless struct {
	p []byte
	i int
}

func (e *endless) Read(p []byte) (int, error) {
	n := copy(p, e.p[e.i:])
	e.i = (e.i + n) % len(e.p)
	return n, nil
}

func TestStreamsDoNotAllocate(t *testing.T) {
	needOrdinaryBuild(t)
	a := newPooled(t, bytebuf.Config{})
	for _, size := range []int{5, 1000, 50_000} {
		r, w := a.NewReader(&endless{p: append(binary.AppendUvarint(nil, uint64(size)), make([]byte, size)...)}), a.NewWriter(io.Discard)
		f := must(r.SplitByUvarint(size))
		assert.Zero(t, testing.AllocsPerRun(1000, func() {
			must(w.Write(must(f.NextBytes())))
			must(0, must(f.NextBuf()).AppendToStream(w))
			must(0, w.Flush())
		}), size)
		require.NoError(t, r.Close())
	}
}
