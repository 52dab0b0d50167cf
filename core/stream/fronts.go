package stream

import "io"

// A stream whose source or destination is another stream can see what is behind that. It goes by the exact type of a
// front, since a user's type that embeds one may do anything in its own Read or Write.
var (
	readerFronts []func(io.Reader) *Reader
	writerFronts []func(io.Writer) *Writer
)

// AddFronts adds functions that return the engine behind a value of one type, and nil for any other. It is for an init function.
func AddFronts(reader func(io.Reader) *Reader, writer func(io.Writer) *Writer) {
	readerFronts, writerFronts = append(readerFronts, reader), append(writerFronts, writer)
}

// ReaderOf returns the engine that r is a front of, or nil.
func ReaderOf(r io.Reader) *Reader { return behind(r, readerFronts) }

// WriterOf returns the engine that w is a front of, or nil.
func WriterOf(w io.Writer) *Writer { return behind(w, writerFronts) }

func behind[Front any, Engine Reader | Writer](front Front, kinds []func(Front) *Engine) (e *Engine) {
	for i := 0; i < len(kinds) && e == nil; i++ {
		e = kinds[i](front)
	}
	return e
}
