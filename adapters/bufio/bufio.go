// Package bufio is the standard [bufio] with buffers that hold memory only while they hold bytes. A program
// switches to it by changing one import:
//
//	import "github.com/bufsmith/bufsmith/adapters/bufio"
//
// A [Reader] or a [Writer] has the standard methods, sizes, results and errors. It borrows its buffer from a
// pool when bytes come and returns it when they have gone, so a large size costs an idle connection nothing.
// That memory is the collector's, so there is nothing to close or release. The errors, the [Scanner] and the
// split functions are the standard ones.
//
// These things differ from the standard package:
//
//   - A slice from Peek, ReadSlice or ReadLine that is used after the next read may show another
//     Reader's bytes, and not only this one's. The same goes for AvailableBuffer after the next write.
//   - A Reader is not a standard *bufio.Reader. For a function that needs one, such as [net/http.ReadRequest],
//     see the example of [Reader.Stream]. A library whose own API names the standard types should not switch,
//     and a Hijack method that returns this package's ReadWriter does not satisfy [net/http.Hijacker].
//   - A library that wraps a Reader, as [encoding/csv.NewReader] does, gets a second reader. That one reads
//     ahead and keeps the bytes, so do not go on reading from the first.
//   - A library that wraps a Writer gets a second writer too. What its Flush sends reaches the destination, along
//     with all that was written before. But a Flush with nothing to send cannot be noticed, nor can a wrapper of
//     less than 4096 bytes. To be sure, flush the library's writer and then this one.
//   - On a network connection a Reader chooses the size of each read, up to its own size. So Read and
//     Buffered may give smaller counts, as they would if the bytes had come more slowly.
//
// Readers and writers are streams of [bytebuf.Default], so BYTEBUF=zeroonrelease=true clears their buffers.
package bufio

import (
	"bufio"
	"io"

	"github.com/bufsmith/bufsmith/core/stream"
)

// defaultSize is that of the standard package.
const defaultSize = 4096

// These are the errors of the standard package, so they compare equal to them.
var (
	ErrInvalidUnreadByte = bufio.ErrInvalidUnreadByte
	ErrInvalidUnreadRune = bufio.ErrInvalidUnreadRune
	ErrBufferFull        = bufio.ErrBufferFull
	ErrNegativeCount     = bufio.ErrNegativeCount
)

// A ReadWriter is a [Reader] and a [Writer] together, and so an [io.ReadWriter].
type ReadWriter struct {
	*Reader
	*Writer
}

// NewReadWriter returns a ReadWriter that reads from r and writes to w.
func NewReadWriter(r *Reader, w *Writer) *ReadWriter { return &ReadWriter{r, w} }

// A stream that reads or writes one of these treats it as the stream inside it.
func init() {
	stream.AddFronts(func(r io.Reader) *stream.Reader {
		if b, ok := r.(*Reader); ok && b != nil {
			return stream.ReaderOf(b.stream)
		}
		return nil
	}, func(w io.Writer) *stream.Writer {
		if b, ok := w.(*Writer); ok && b != nil {
			return stream.WriterOf(b.stream)
		}
		return nil
	})
}

// These let a method inline whatever its body costs; see templates/inline.go.

func inline[T any](body func() (T, error)) (T, error)           { return body() }
func inline3[T, U any](body func() (T, U, error)) (T, U, error) { return body() }
