package suite

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// This file gives streams a source, a destination or a split function that is missing or breaks its contract.

func TestAnImpossibleCountIsAnErrorOrBufiosPanic(t *testing.T) {
	a := bytebuf.NewTestAllocator(t)
	for count, text := range map[int]string{-1: "negative count", 1 << 30: "larger than the buffer"} {
		source := readerFunc(func([]byte) (int, error) { return count, nil })
		for _, call := range []func(*bytebuf.StreamReader) error{
			func(r *bytebuf.StreamReader) error { return second(r.Peek(1)) },
			func(r *bytebuf.StreamReader) error { return second(r.Read(make([]byte, 8192))) },
		} {
			require.ErrorIs(t, call(a.NewReader(source)), bytebuf.ErrOutOfRange)
			require.ErrorContains(t, caught(func() { _ = call(a.NewReaderSize(source, 16)) }), text)
		}
	}
}

func TestASourceThatBringsNothingIsGivenUpOn(t *testing.T) {
	a, reads := bytebuf.NewTestAllocator(t), 0
	source := readerFunc(func([]byte) (int, error) { reads++; return 0, nil })
	require.ErrorIs(t, second(a.NewReader(source).Read(make([]byte, 1))), io.ErrNoProgress)
	require.ErrorIs(t, second(a.NewReaderSize(source, 16).Peek(1)), io.ErrNoProgress)
	assert.Equal(t, 200, reads)
	assert.Zero(t, must(a.NewReaderSize(source, 16).Read(make([]byte, 1))))
	assert.Equal(t, 201, reads)
}

func TestAMissingEndIsNamed(t *testing.T) {
	a := bytebuf.NewTestAllocator(t)
	for _, r := range []*bytebuf.StreamReader{a.NewReader(nil), a.NewReaderSize(nil, 16), new(bytebuf.StreamReader)} {
		for _, err := range []error{second(r.ReadByte()), second(r.Read(make([]byte, 8192))), second(r.ReadUint64()), second(r.ReadRetainedSlice(1))} {
			require.ErrorContains(t, err, "the source is nil")
		}
	}
	for _, w := range []*bytebuf.StreamWriter{a.NewWriter(nil), new(bytebuf.StreamWriter)} {
		assert.Equal(t, w.Size(), w.Available())
		require.ErrorContains(t, errors.Join(w.WriteByte(1), w.Flush()), "the destination is nil")
	}
	require.ErrorContains(t, second(a.NewReader(nil).SplitFunc(nil, 9)), "the split function is nil")
}

func TestASplitFunctionCannotGoOnForEver(t *testing.T) {
	a := bytebuf.NewTestAllocator(t)
	split := func(f bufio.SplitFunc) *bytebuf.Framer {
		return must(a.NewReader(iotest.DataErrReader(strings.NewReader("x"))).SplitFunc(f, 9))
	}
	all, err := outcomes(split(func([]byte, bool) (int, []byte, error) { return 0, []byte{}, nil }))
	require.ErrorIs(t, err, io.ErrNoProgress)
	assert.Len(t, all, 100)
	require.ErrorIs(t, second(split(func([]byte, bool) (int, []byte, error) { return 0, nil, bufio.ErrFinalToken }).NextBytes()), io.EOF)
}

func TestAWriterWhoseDestinationPanicsHasFailed(t *testing.T) {
	a := bytebuf.NewTestAllocator(t)
	for name, call := range map[string]func(*bytebuf.StreamWriter) error{
		"Flush":    (*bytebuf.StreamWriter).Flush,
		"Close":    (*bytebuf.StreamWriter).Close,
		"Write":    func(w *bytebuf.StreamWriter) error { return second(w.Write(filler)) },
		"Append":   func(w *bytebuf.StreamWriter) error { return w.Append(joined(a, 20, 5000)) },
		"ReadFrom": func(w *bytebuf.StreamWriter) error { return second(w.ReadFrom(bytes.NewReader(filler))) },
	} {
		broken := writeFunc(func([]byte) { panic(errBroken) })
		for _, w := range []*bytebuf.StreamWriter{a.NewWriter(broken), a.NewWriterSize(broken, 4096)} {
			require.NoError(t, w.Append(joined(a, 1, 5000)))
			require.ErrorIs(t, caught(func() { _ = call(w) }), errBroken, name)
			assert.Zero(t, live(a.Stats()), name)
			require.ErrorContains(t, w.WriteByte(1), "panicked", name)
			require.ErrorContains(t, w.Close(), "panicked", name)

			var out strings.Builder
			w.Reset(&out)
			require.NoError(t, errors.Join(w.WriteByte('x'), w.Flush()), name)
			assert.Equal(t, "x", out.String(), name)
		}
	}
}

func TestAReaderGoesOnAfterItsSourceHasPanicked(t *testing.T) {
	reads := 0
	r := bytebuf.NewTestAllocator(t).NewReader(spy{iotest.OneByteReader(strings.NewReader("abcd")), func() {
		if reads++; reads == 3 {
			panic(errBroken)
		}
	}})
	require.ErrorIs(t, caught(func() { _, _ = r.Next(4) }), errBroken)
	assert.Equal(t, "abcd", string(must(r.Next(4))))
}
