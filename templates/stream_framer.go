package templates

import (
	"bufio"

	"github.com/bufsmith/bufsmith/core/stream"
)

// A Framer splits what a [StreamReader] reads into frames. The bytes stay the reader's until a whole
// frame is taken, so framers and plain reads may be mixed freely. One goroutine at a time may use it,
// but any may call Close. When the reader is reset, the framer starts afresh too.
//
// Between frames the end of input is [io.EOF], and inside one [io.ErrUnexpectedEOF]. A frame is
// refused with [ErrTooLarge] or [ErrOutOfRange] as soon as its bytes show it to be bad. An error
// consumes nothing: call again after a timeout or [ErrOutOfMemory], or SkipFrame after ErrTooLarge.
type Framer stream.Framer

func (f *Framer) engine() *stream.Framer { return (*stream.Framer)(f) }

func asFramer(f *stream.Framer, err error) (*Framer, error) { return (*Framer)(f), err }

// A LengthField describes frames that state their length in a header.
type LengthField struct {
	Offset       int  // the bytes before the field
	Size         int  // of the field, which is unsigned: 1, 2, 3, 4 or 8
	LittleEndian bool // its byte order

	// Adjust is added to the field to get the number of bytes after it. For a length
	// that counts the header, it is -(Offset + Size).
	Adjust int

	KeepHeader   bool // frames start at their first byte, and not after the field
	MaxFrameSize int  // header included; required
}

// SplitByLength returns a framer for frames with a length field.
func (r *StreamReader) SplitByLength(f LengthField) (*Framer, error) {
	return asFramer(r.e.SplitByLength(stream.LengthField(f)))
}

// SplitByUvarint returns a framer for frames that follow their length as an unsigned varint, as in
// delimited protobuf. The frames leave the length out, and maxFrameSize does not count it.
func (r *StreamReader) SplitByUvarint(maxFrameSize int) (*Framer, error) {
	return asFramer(r.e.SplitByUvarint(maxFrameSize))
}

// SplitByDelimiter returns a framer for frames that end with a delimiter. The frames leave
// it out, and maxFrameSize does not count it.
func (r *StreamReader) SplitByDelimiter(delimiter []byte, maxFrameSize int) (*Framer, error) {
	return asFramer(r.e.SplitByDelimiter(delimiter, maxFrameSize, false))
}

// SplitLines returns a framer for lines, as [bufio.ScanLines] has them: each ends with LF or CRLF,
// and the last needs neither. The frames leave the ending out, and maxFrameSize does not count it.
//
// So a line that is cut short by the end of input looks whole. For commands from a connection, use SplitByDelimiter.
func (r *StreamReader) SplitLines(maxFrameSize int) (*Framer, error) {
	return asFramer(r.e.SplitByDelimiter([]byte{'\n'}, maxFrameSize, true))
}

// SplitFunc returns a framer whose frames are the tokens of f, as a [bufio.Scanner] would have them.
// f sees at most maxFrameSize bytes, and is called again from the start of a frame after each read. It may
// look at the reader, but if it consumes from it the call fails.
//
// Unlike a Scanner, the framer tells f that the input has ended only at [io.EOF], and not at another error.
// If f then leaves some bytes in no token, the error is [io.ErrUnexpectedEOF]. A token that is too long gives an
// error that wraps both [ErrTooLarge] and [bufio.ErrTooLong].
//
// Only f knows where a frame ends, so SkipFrame drops bytes until f finds a token in those that are
// left, and drops that too. That suits frames that end with a mark, and not ones that state their length.
func (r *StreamReader) SplitFunc(f bufio.SplitFunc, maxFrameSize int) (*Framer, error) {
	return asFramer(r.e.SplitFunc(f, maxFrameSize))
}

// NextBytes waits for the next frame, consumes it, and lends it as the reader's Next does.
func (f *Framer) NextBytes() ([]byte, error) { return f.engine().NextBytes() }

// NextBuf is NextBytes into a buffer that the caller must release; see [StreamReader.ReadRetainedSlice].
func (f *Framer) NextBuf() (b PooledDirectByteBuf, err error) {
	return inline2(func() (PooledDirectByteBuf, error) { return given(f.engine().NextOwned()) })
}

// Next is NextBuf with the result as a [ByteBuf].
//
// Deprecated: Use [Framer.NextBuf], which returns the same buffer without a Go allocation, or
// [Framer.NextBytes] if you do not keep the frame.
func (f *Framer) Next() (ByteBuf, error) { return asByteBuf(f.NextBuf()) }

// SkipFrame drops the next frame, however long it is, and holds no more of it than one read. It is for
// going on after [ErrTooLarge]. If a timeout interrupts it, the framer's next call carries on.
func (f *Framer) SkipFrame() error { return f.engine().SkipFrame() }

// Close makes later calls fail with [ErrClosed]. The framer of a StreamReader holds nothing, and leaves the
// reader as it is. That of a [Receiver] has a reader of its own, and closes it; see [StreamReader.Close].
func (f *Framer) Close() { f.engine().Close() }
