package bufio

import (
	"bufio"
	"io"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// A Writer is a [bufio.Writer] that gives up its buffer at each Flush. The zero value is ready once Reset
// has been called.
type Writer struct {
	stream   *bytebuf.StreamWriter // a pointer, because programs copy what NewWriter points to
	size     int
	standard *bufio.Writer // the destination, if the standard constructor would have returned it
}

// NewWriter returns a Writer to w with the standard size, which is 4096 bytes.
func NewWriter(w io.Writer) *Writer { return NewWriterSize(w, defaultSize) }

// NewWriterSize returns a Writer that buffers up to size bytes for w, or 4096 if size is not positive. If w is
// a Writer of this package that is large enough, it returns w. If w is a standard *bufio.Writer that is large
// enough, Flush flushes w too.
func NewWriterSize(w io.Writer, size int) *Writer {
	if b, ok := w.(*Writer); ok && b.Size() >= size {
		return b
	}
	standard, _ := w.(*bufio.Writer)
	if standard != nil && standard.Size() < size {
		standard = nil
	}
	stream := bytebuf.Default().NewWriterSize(w, size)
	return &Writer{stream, stream.Size(), standard}
}

// Stream returns the stream that b writes through. It has the same bytes, and also writes numbers and takes
// over buffers. Calls of the two may be mixed. It is nil for a zero Writer.
func (b *Writer) Stream() *bytebuf.StreamWriter { return b.stream }

// Reset drops what is buffered and any error, and turns to w. It does nothing if w is b.
func (b *Writer) Reset(w io.Writer) {
	switch {
	case w == io.Writer(b), b.standard != nil && w == io.Writer(b.standard):
	case b.stream == nil:
		b.stream, b.size = bytebuf.Default().NewWriterSize(w, defaultSize), defaultSize
	default:
		b.stream.Reset(w)
		b.standard = nil
	}
}

// Size returns the most bytes that b buffers.
func (b *Writer) Size() int { return b.size }

// Buffered returns the number of bytes that have been written and not flushed.
func (b *Writer) Buffered() int {
	if b.stream == nil {
		return 0
	}
	return b.stream.Buffered()
}

// Available returns how many more bytes fit the buffer.
func (b *Writer) Available() int {
	if b.stream == nil {
		return 0
	}
	return b.stream.Available()
}

// AvailableBuffer is [bufio.Writer.AvailableBuffer]. The slice lasts until the next write.
func (b *Writer) AvailableBuffer() []byte { return b.stream.AvailableBuffer() }

// Flush is [bufio.Writer.Flush].
func (b *Writer) Flush() error {
	if b.stream == nil {
		return nil
	}
	if err := b.stream.Flush(); err != nil || b.standard == nil {
		return err
	}
	return b.standard.Flush()
}

// Write is [bufio.Writer.Write].
func (b *Writer) Write(p []byte) (nn int, err error) {
	return inline(func() (int, error) {
		if cap(p) >= defaultSize && b.mayBeWrappers(p) {
			return b.writeAndLook(p)
		}
		return b.stream.Write(p)
	})
}

// WriteByte is [bufio.Writer.WriteByte].
func (b *Writer) WriteByte(c byte) error { return b.stream.WriteByte(c) }

// WriteRune is [bufio.Writer.WriteRune].
func (b *Writer) WriteRune(r rune) (size int, err error) {
	return inline(func() (int, error) { return b.stream.WriteRune(r) })
}

// WriteString is [bufio.Writer.WriteString].
func (b *Writer) WriteString(s string) (int, error) {
	return inline(func() (int, error) {
		if len(s) > defaultSize {
			return b.writeStringAndLook(s)
		}
		return b.stream.WriteString(s)
	})
}

// ReadFrom is [bufio.Writer.ReadFrom].
func (b *Writer) ReadFrom(r io.Reader) (n int64, err error) {
	n, err = b.stream.ReadFrom(r)
	return n, b.look(aboveReadFrom, err)
}
