package bufio

import (
	"io"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// A Reader is a [bufio.Reader] that holds its buffer only while it has bytes. The zero value is ready
// once Reset has been called.
type Reader struct {
	stream *bytebuf.StreamReader // a pointer, because programs copy what NewReader points to
}

// NewReader returns a Reader of rd with the standard size, which is 4096 bytes.
func NewReader(rd io.Reader) *Reader { return NewReaderSize(rd, defaultSize) }

// NewReaderSize returns a Reader that buffers up to size bytes of rd, or 16 if that is more. If rd is a
// Reader of this package that is large enough, it returns rd. A standard *bufio.Reader is read ahead like
// any other source, so go on reading through the result.
func NewReaderSize(rd io.Reader, size int) *Reader {
	if b, ok := rd.(*Reader); ok && b.Size() >= size {
		return b
	}
	return &Reader{bytebuf.Default().NewReaderSize(rd, size)}
}

// Stream returns the stream that b reads through. It has the same bytes, and also reads numbers, frames and
// buffers that the caller owns. Calls of the two may be mixed. It is nil for a zero Reader.
func (b *Reader) Stream() *bytebuf.StreamReader { return b.stream }

// Reset drops what is buffered and turns to r. It does nothing if r is b.
func (b *Reader) Reset(r io.Reader) {
	switch {
	case r == io.Reader(b):
	case b.stream == nil:
		b.stream = bytebuf.Default().NewReaderSize(r, defaultSize)
	default:
		b.stream.Reset(r)
	}
}

// Size returns the most bytes that b buffers.
func (b *Reader) Size() int {
	if b.stream == nil {
		return 0
	}
	return b.stream.Size()
}

// Buffered returns the number of bytes that can be read without going to the source.
func (b *Reader) Buffered() int {
	if b.stream == nil {
		return 0
	}
	return b.stream.Buffered()
}

// Peek is [bufio.Reader.Peek]. The slice lasts until b next goes to its source.
func (b *Reader) Peek(n int) ([]byte, error) {
	return inline(func() ([]byte, error) { return b.stream.Peek(n) })
}

// Discard is [bufio.Reader.Discard].
func (b *Reader) Discard(n int) (discarded int, err error) {
	return inline(func() (int, error) { return b.stream.Discard(n) })
}

// Read is [bufio.Reader.Read].
func (b *Reader) Read(p []byte) (n int, err error) {
	return inline(func() (int, error) { return b.stream.Read(p) })
}

// ReadByte is [bufio.Reader.ReadByte].
func (b *Reader) ReadByte() (byte, error) {
	return inline(func() (byte, error) { return b.stream.ReadByte() })
}

// UnreadByte is [bufio.Reader.UnreadByte].
func (b *Reader) UnreadByte() error { return b.stream.UnreadByte() }

// ReadRune is [bufio.Reader.ReadRune].
func (b *Reader) ReadRune() (r rune, size int, err error) {
	return inline3(func() (rune, int, error) { return b.stream.ReadRune() })
}

// UnreadRune is [bufio.Reader.UnreadRune].
func (b *Reader) UnreadRune() error { return b.stream.UnreadRune() }

// ReadSlice is [bufio.Reader.ReadSlice]. The slice lasts until b next goes to its source.
func (b *Reader) ReadSlice(delim byte) (line []byte, err error) {
	return inline(func() ([]byte, error) { return b.stream.ReadSlice(delim) })
}

// ReadLine is [bufio.Reader.ReadLine]. The slice lasts until b next goes to its source.
func (b *Reader) ReadLine() (line []byte, isPrefix bool, err error) {
	return inline3(func() ([]byte, bool, error) { return b.stream.ReadLine() })
}

// ReadBytes is [bufio.Reader.ReadBytes].
func (b *Reader) ReadBytes(delim byte) ([]byte, error) {
	return inline(func() ([]byte, error) { return b.stream.ReadBytes(delim) })
}

// ReadString is [bufio.Reader.ReadString].
func (b *Reader) ReadString(delim byte) (string, error) {
	return inline(func() (string, error) { return b.stream.ReadString(delim) })
}

// WriteTo is [bufio.Reader.WriteTo].
func (b *Reader) WriteTo(w io.Writer) (n int64, err error) { return b.stream.WriteTo(w) }
