package suite

import (
	"bytes"
	"io"
	"net"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// A script is a connection that gives its input in reads of a fixed size, and then an error.
type script struct {
	net.Conn
	input []byte
	step  int
	end   error
}

func (s *script) Read(p []byte) (int, error) {
	if len(s.input) == 0 {
		return 0, s.end
	}
	n := copy(p[:min(len(p), s.step)], s.input)
	s.input = s.input[n:]
	return n, nil
}

func (s *script) receiver(a *bytebuf.PooledAllocator) *bytebuf.Receiver {
	return must(a.NewReceiver(s, bytebuf.ReceiverConfig{}))
}

// frames reads to the first error. It looks at the frames only then, as they must stay valid.
func frames(f *bytebuf.Framer) (all []string, err error) {
	var held []buf
	for {
		frame, err := nextByteBuf(f)
		if err == nil {
			held = append(held, frame)
			continue
		}
		for _, b := range held {
			all = append(all, string(b.Bytes()))
		}
		releaseAll(held)
		return all, err
	}
}

func TestSplitByLength(t *testing.T) {
	a := bytebuf.NewTestAllocator(t)
	type field = bytebuf.LengthField
	for name, c := range map[string]struct {
		field field
		input string
		want  []string
		err   error
	}{
		"plain":         {field{Size: 2}, "\x00\x02ab\x00\x00\x00\x01c", []string{"ab", "", "c"}, io.EOF},
		"little-endian": {field{Size: 3, LittleEndian: true}, "\x02\x00\x00ab", []string{"ab"}, io.EOF},
		"whole frame":   {field{Offset: 1, Size: 4, Adjust: -4, KeepHeader: true}, "Q\x00\x00\x00\x05x", []string{"Q\x00\x00\x00\x05x"}, io.EOF},
		"at the limit":  {field{Size: 1}, "\x0f0123456789abcde", []string{"0123456789abcde"}, io.EOF},
		"oversized":     {field{Size: 1}, "\x01a\x10", []string{"a"}, bytebuf.ErrTooLarge},
		"overflowing":   {field{Size: 8, Adjust: 2}, strings.Repeat("\xff", 8), nil, bytebuf.ErrTooLarge},
		"negative":      {field{Size: 1, Adjust: -2}, "\x01", nil, bytebuf.ErrOutOfRange},
		"cut in body":   {field{Size: 1}, "\x03ab", nil, io.ErrUnexpectedEOF},
		"cut in header": {field{Size: 2}, "\x00", nil, io.ErrUnexpectedEOF},
	} {
		c.field.MaxFrameSize = 16
		for step := 1; step <= len(c.input); step++ {
			f := must(a.NewReader(&script{input: []byte(c.input), step: step, end: io.EOF}).SplitByLength(c.field))
			got, err := frames(f)
			require.ErrorIs(t, err, c.err, name)
			require.Equal(t, c.want, got, name)
			require.Equal(t, err, second(nextByteBuf(f)), "the error is final")
		}
	}
}

func TestBadFramerSettings(t *testing.T) {
	r := bytebuf.NewTestAllocator(t).NewReader(nil)
	for want, err := range map[string]error{
		"Size":         second(r.SplitByLength(bytebuf.LengthField{Size: 5, MaxFrameSize: 9})),
		"Offset":       second(r.SplitByLength(bytebuf.LengthField{Size: 1, Offset: -1, MaxFrameSize: 9})),
		"Adjust":       second(r.SplitByLength(bytebuf.LengthField{Size: 1, Adjust: -1 << 31, MaxFrameSize: 9})),
		"MaxFrameSize": second(r.SplitByLength(bytebuf.LengthField{Size: 1})),
		"delimiter":    second(r.SplitByDelimiter(nil, 9)),
		"maxFrameSize": second(r.SplitByDelimiter([]byte("\n"), 0)),
	} {
		require.ErrorIs(t, err, bytebuf.ErrOutOfRange)
		assert.ErrorContains(t, err, want)
	}
}

func TestFramerResumesAfterATimeout(t *testing.T) {
	s := &script{input: []byte("ab\r"), step: 9, end: os.ErrDeadlineExceeded}
	f := must(bytebuf.NewTestAllocator(t).NewReader(s).SplitByDelimiter([]byte("\r\n"), 2))
	require.ErrorIs(t, second(nextByteBuf(f)), os.ErrDeadlineExceeded)
	s.input = []byte("\ncd\r\ne")
	got, err := frames(f)
	require.ErrorIs(t, err, os.ErrDeadlineExceeded)
	assert.Equal(t, []string{"ab", "cd"}, got)
	f.Close()
	require.ErrorIs(t, second(nextByteBuf(f)), bytebuf.ErrClosed)
}

func TestSmallFramesKeepOnlyThemselvesAlive(t *testing.T) {
	a := bytebuf.NewTestAllocator(t)
	f := must(a.NewReader(&script{input: []byte("ab\ncd\nef"), step: 9}).SplitByDelimiter([]byte("\n"), 9))
	defer f.Close()
	both := []buf{must(nextByteBuf(f)), must(nextByteBuf(f))}
	assert.Equal(t, int64(2), live(a.Stats()))
	assert.Less(t, liveBytes(a), int64(256))
	releaseAll(both)
	assert.Zero(t, live(a.Stats()), "the framer holds no buffer of its own")
}

func TestDrippingFrameTakesBoundedMemory(t *testing.T) {
	const size = 20_000
	a := newPooled(t, bytebuf.Config{})
	f := must(a.NewReader(&script{input: make([]byte, size), step: 1, end: os.ErrDeadlineExceeded}).SplitByDelimiter([]byte("\n"), size))
	defer f.Close()
	require.ErrorIs(t, second(nextByteBuf(f)), os.ErrDeadlineExceeded)
	assert.Less(t, a.Stats().Direct.LiveBytes, int64(3*size))
}

// fuzzFramer compares a framer with split, which takes the first frame of a whole input.
func fuzzFramer(t *testing.T, a *bytebuf.PooledAllocator, f *bytebuf.Framer, input []byte, split func([]byte) (frame, rest []byte, err error)) {
	var want []string
	wantErr := io.EOF
	for len(input) > 0 {
		frame, rest, err := split(input)
		if err != nil {
			wantErr = err
			break
		}
		want, input = append(want, string(frame)), rest
	}
	got, err := frames(f)
	require.ErrorIs(t, err, wantErr)
	require.Equal(t, want, got)
	require.Zero(t, live(a.Stats()))
}

func FuzzSplitByDelimiter(f *testing.F) {
	for _, input := range []string{"", "ab\r\n\r\nc\r\r\n", "abcd\r\nabcde\r\n", "abcd\r", "abcd\rx", strings.Repeat("\r\n", 40)} {
		for step := range uint8(5) {
			f.Add([]byte(input), []byte("\r\n"), step, uint8(3))
		}
	}
	f.Add([]byte("aaabaabaaaab"), []byte("aab"), uint8(0), uint8(1))
	f.Add([]byte(strings.Repeat("x", 100)+"\nrest\n"), []byte("\n"), uint8(1), uint8(200))
	a := newPooled(f, bytebuf.Config{})
	f.Fuzz(func(t *testing.T, input, delimiter []byte, step, limit uint8) {
		most := int(limit) + 1
		framer, err := a.NewReader(&script{input: input, step: int(step) + 1, end: io.EOF}).SplitByDelimiter(delimiter, most)
		if len(delimiter) == 0 {
			require.Error(t, err)
			return
		}
		fuzzFramer(t, a, framer, input, func(p []byte) (frame, rest []byte, err error) {
			for i := range min(most, len(p)) + 1 {
				if bytes.HasPrefix(p[i:], delimiter) {
					return p[:i], p[i+len(delimiter):], nil
				}
				if bytes.HasPrefix(delimiter, p[i:]) {
					return nil, nil, io.ErrUnexpectedEOF
				}
			}
			return nil, nil, bytebuf.ErrTooLarge
		})
	})
}

func FuzzSplitByLength(f *testing.F) {
	f.Add([]byte("-\x00\x02ab-\x00\x00-\x00\x09"), uint8(2), int8(0))
	f.Add([]byte("-\x00\x01"), uint8(0), int8(-3))
	f.Add([]byte("-\xff\xff"), uint8(9), int8(1))
	a := newPooled(f, bytebuf.Config{})
	f.Fuzz(func(t *testing.T, input []byte, step uint8, adjust int8) {
		field := bytebuf.LengthField{Offset: 1, Size: 2, Adjust: int(adjust), MaxFrameSize: 300}
		framer := must(a.NewReader(&script{input: input, step: int(step) + 1, end: io.EOF}).SplitByLength(field))
		fuzzFramer(t, a, framer, input, func(p []byte) (frame, rest []byte, err error) {
			if len(p) < 3 {
				return nil, nil, io.ErrUnexpectedEOF
			}
			end := 3 + int(p[1])<<8 + int(p[2]) + int(adjust)
			switch {
			case end < 3:
				return nil, nil, bytebuf.ErrOutOfRange
			case end > 300:
				return nil, nil, bytebuf.ErrTooLarge
			case end > len(p):
				return nil, nil, io.ErrUnexpectedEOF
			}
			return p[3:end], p[end:], nil
		})
	})
}
