package suite

import (
	"bufio"
	"bytes"
	"fmt"
	"hash/crc32"
	"io"
	"math/rand/v2"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// A stream with a size must do exactly as bufio does: the same results, and the same calls of its source or
// its destination.

// A transcript is what has happened to one of the two.
type transcript struct{ strings.Builder }

func (t *transcript) note(what string, p []byte, n int, err error) {
	_, _ = fmt.Fprintf(t, "%s %d:%x %d %v\n", what, len(p), crc32.ChecksumIEEE(p), n, err)
}

func (t *transcript) take() string {
	defer t.Reset()
	return t.String()
}

// A moodyEnd is a source and a destination that is sometimes short, empty or broken.
type moodyEnd struct {
	*transcript
	random *rand.Rand
	input  []byte
	odds   int  // against each kind of trouble
	lawful bool // a short write has an error, as package io requires
}

func (m *moodyEnd) trouble() bool { return m.random.IntN(m.odds) == 0 }

func (m *moodyEnd) Read(p []byte) (n int, err error) {
	if !m.trouble() {
		n = copy(p[:min(len(p), 1+m.random.IntN(1<<m.random.IntN(16)))], m.input)
	}
	if m.input = m.input[n:]; m.trouble() {
		err = errBroken
	} else if len(m.input) == 0 {
		err = io.EOF
	}
	m.note(fmt.Sprint("Read of ", len(p)), p[:n], n, err)
	return n, err
}

func (m *moodyEnd) Write(p []byte) (n int, err error) {
	if n = len(p); m.trouble() {
		n = (n + 1) / 2
	}
	if m.trouble() || m.lawful && n < len(p) {
		err = errBroken
	}
	m.note("Write", p, n, err)
	return n, err
}

// An ableEnd also has the methods that bufio looks for.
type ableEnd struct{ *moodyEnd }

func (a ableEnd) WriteString(s string) (int, error) {
	a.note("WriteString", nil, len(s), nil)
	return a.Write([]byte(s))
}

func (a ableEnd) ReadFrom(r io.Reader) (int64, error) {
	a.note("ReadFrom", nil, 0, nil)
	return io.Copy(a.moodyEnd, hidden{Reader: r})
}

func (t *transcript) read(r bufioReader, op, n int, to io.Writer) {
	switch p := make([]byte, n); op {
	case 0:
		p, err := r.Peek(n - 1)
		t.note("Peek", p, 0, err)
	case 1:
		n, err := r.Discard(n - 1)
		t.note("Discard", nil, n, err)
	case 2, 3:
		n, err := r.Read(p)
		t.note("Read", p[:n], n, err)
	case 4:
		c, err := r.ReadByte()
		t.note("ReadByte", nil, int(c), err)
	case 5:
		c, size, err := r.ReadRune()
		t.note("ReadRune", p[:0], int(c)<<3|size, err)
	case 6:
		t.note("UnreadByte", nil, 0, r.UnreadByte())
	case 7:
		t.note("UnreadRune", nil, 0, r.UnreadRune())
	case 8:
		line, err := r.ReadSlice('\n')
		t.note("ReadSlice", line, 0, err)
	case 9:
		line, more, err := r.ReadLine()
		t.note(fmt.Sprint("ReadLine ", more, line == nil), line, 0, err)
	case 10:
		line, err := r.ReadBytes('w')
		t.note(fmt.Sprint("ReadBytes ", line == nil), line, 0, err)
	case 11:
		line, err := r.ReadString('\r')
		t.note("ReadString", []byte(line), 0, err)
	case 12:
		if n%16 == 0 {
			n, err := r.WriteTo(to)
			t.note("WriteTo", nil, int(n), err)
		}
	}
	t.note("Buffered", nil, r.Buffered(), nil)
}

func TestSizedReaderIsBufio(t *testing.T) {
	for seed := range uint64(400) {
		random := rand.New(rand.NewPCG(seed, 3))
		size := []int{-1, 17, 100, 4096, 70_000}[seed%5]
		input, odds := someText(random, 20*min(max(size, 16), 3000)), []int{5, 50, 1 << 30}[seed%3]
		var got, want transcript
		ends := func(t *transcript) (from io.Reader, to io.Writer) {
			end := &moodyEnd{t, rand.New(rand.NewPCG(seed, 4)), input, odds, true}
			if seed%2 == 0 {
				return end, ableEnd{end}
			}
			return end, end
		}
		from, to := ends(&got)
		twinFrom, twinTo := ends(&want)
		ours, theirs := shared.pooled.NewReaderSize(from, size), bufio.NewReaderSize(twinFrom, size)
		require.Equal(t, theirs.Size(), ours.Size())
		var history string
		for step := range 200 {
			op, n := random.IntN(13), random.IntN(1<<random.IntN(14))
			got.read(ours, op, n, to)
			want.read(theirs, op, n, twinTo)
			wanted := want.take()
			require.Equal(t, wanted, got.take(), "seed %d, step %d, after\n%s", seed, step, history)
			history = wanted
		}
	}
}

func (t *transcript) write(w bufioWriter, op int, p []byte, from, to *moodyEnd) {
	var n int
	var err error
	switch op {
	case 5:
		from.input = p
		total, failure := w.ReadFrom(from)
		n, err = int(total), failure
	case 6:
		err = w.Flush()
	case 7:
		if len(p)%8 == 0 {
			w.Reset(to)
		}
	default:
		n, err = writerStep(w, op, p)
	}
	t.note(fmt.Sprint("call ", op), nil, n, err)
	t.note(fmt.Sprint("sizes ", w.Size(), w.Buffered(), w.Available()), nil, 0, nil)
}

func TestSizedWriterIsBufio(t *testing.T) {
	text := someText(rand.New(rand.NewPCG(1, 1)), 1<<17)
	for seed := range uint64(400) {
		random := rand.New(rand.NewPCG(seed, 5))
		size, odds := []int{0, 1, 3, 100, 300, 4096, 70_000}[seed%7], []int{20, 300, 1 << 30}[seed%3]
		var got, want transcript
		end, twin := &moodyEnd{&got, rand.New(rand.NewPCG(seed, 6)), nil, odds, false}, &moodyEnd{&want, rand.New(rand.NewPCG(seed, 6)), nil, odds, false}
		var to, twinTo io.Writer = end, twin
		if seed%2 == 0 {
			to, twinTo = ableEnd{end}, ableEnd{twin}
		}
		ours, theirs := shared.pooled.NewWriterSize(to, size), bufio.NewWriterSize(twinTo, size)
		var history string
		for step := range 100 {
			op, p := random.IntN(8), text[:random.IntN(min(1<<random.IntN(18), 8*theirs.Size()))]
			got.write(ours, op, p, end, end)
			want.write(theirs, op, p, twin, twin)
			wanted := want.take()
			require.Equal(t, wanted, got.take(), "seed %d, step %d, after\n%s", seed, step, history)
			history = wanted
		}
	}
}

func TestSplitFuncAgreesWithScanner(t *testing.T) {
	commas := func(p []byte, atEOF bool) (int, []byte, error) {
		if field, _, found := bytes.Cut(p, []byte(",")); found {
			return len(field) + 1, field, nil
		}
		if atEOF {
			return 0, p, bufio.ErrFinalToken
		}
		return 0, nil, nil
	}
	dropsTheTail := func(p []byte, atEOF bool) (int, []byte, error) {
		if atEOF && len(p) > 0 && !bytes.Contains(p, []byte(",")) {
			return len(p), nil, nil
		}
		return commas(p, atEOF)
	}
	for i, split := range []bufio.SplitFunc{commas, dropsTheTail, bufio.ScanWords, bufio.ScanLines, bufio.ScanRunes, bufio.ScanBytes} {
		for _, input := range []string{"", ",", "a,", "a,b", ",,a", " a  b ", "\n\r\n\r", "é\xff\xc3", "a," + strings.Repeat("x", 40)} {
			for j, wrap := range []func(io.Reader) io.Reader{iotest.OneByteReader, iotest.HalfReader, iotest.DataErrReader} {
				scanner := bufio.NewScanner(wrap(strings.NewReader(input)))
				scanner.Split(split)
				scanner.Buffer(nil, 32)
				f := must(shared.pooled.NewReaderSize(wrap(strings.NewReader(input)), 16).SplitFunc(split, 32))
				for scanner.Scan() {
					require.Equal(t, scanner.Text(), string(must(f.NextBytes())), "%d %q %d", i, input, j)
				}
				want := io.EOF
				if scanner.Err() != nil {
					want = scanner.Err()
				}
				assert.ErrorIs(t, second(f.NextBytes()), want, "%d %q %d", i, input, j)
			}
		}
	}
}
