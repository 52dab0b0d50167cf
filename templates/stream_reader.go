package templates

import (
	"context"
	"encoding/binary"
	"io"

	"github.com/bufsmith/bufsmith/core"
	"github.com/bufsmith/bufsmith/core/stream"
)

// A StreamReader is a buffered reader that holds memory only while it has bytes. It has every method of
// [bufio.Reader], and also reads numbers, frames, and buffers that the caller owns.
//
// A slice that it returns is lent. As in bufio, the slice lasts until the reader next goes to its source,
// or until Trim or Reset. After that it may show another stream's bytes.
//
// What it lends is always Go memory, and it may be dropped like any other value.
//
// One goroutine at a time may use a reader, but any may call Close. The source, the flush function and a
// destination may call back into it.
type StreamReader struct{ e stream.Reader }

func init() {
	stream.AddFronts(func(r io.Reader) *stream.Reader {
		if s, ok := r.(*StreamReader); ok && s != nil {
			return &s.e
		}
		return nil
	}, func(w io.Writer) *stream.Writer {
		if s, ok := w.(*StreamWriter); ok && s != nil {
			return &s.e
		}
		return nil
	})
}

// NewReader returns a reader of r whose buffer grows as a call needs, up to the size that SetMaxSize sets.
//
// Its results are those of a [bufio.Reader] of that size, with these differences:
//
//   - Past the maximum, the error wraps both [ErrTooLarge] and [bufio.ErrBufferFull]. Test it with [errors.Is].
//   - It chooses the size of each read, so Read and Buffered may give other counts.
//   - What it buffers beyond 64 KiB counts against Config.MaxDirectBytes, so such a call may fail with [ErrOutOfMemory].
//     It then consumes nothing, and may be made again.
//   - A source that returns an impossible count causes an error and no panic, and Read retries an empty read.
//   - WriteTo returns an error that the source has already given, where bufio may drop it.
//
// [PooledAllocator.NewReaderSize] has none of these differences.
func (a *PooledAllocator) NewReader(r io.Reader) *StreamReader {
	s := new(StreamReader)
	s.e.Init(&a.streams, r, 0)
	return s
}

// NewReaderSize returns a reader of r that behaves as one from [bufio.NewReaderSize] does. It buffers at most
// size bytes, or 16 if that is more, and past that its error is [bufio.ErrBufferFull] itself.
//
// It holds memory only while it has bytes, so a large size costs an idle connection nothing.
func (a *PooledAllocator) NewReaderSize(r io.Reader, size int) *StreamReader {
	s := new(StreamReader)
	s.e.Init(&a.streams, r, max(size, 1))
	return s
}

func defaultStreams() *stream.Supply { return &Default().streams }

// Reset drops what is buffered and turns to another source, even after Close. It keeps the
// settings. A zero StreamReader becomes one from the NewReader of [Default].
func (r *StreamReader) Reset(to io.Reader) {
	if self, ok := to.(*StreamReader); !ok || self != r {
		r.e.Reset(to, defaultStreams)
	}
}

// Close makes later calls fail with [ErrClosed]. It leaves the source open, and returns nil. It is needed only
// under Config.ZeroOnRelease, where it also clears the reader's memory and so ends every loan. It gives back
// at once what the reader has of the cap, which otherwise waits for the collector.
//
// Any goroutine may call it, during any call. It does not wait. It ends a wait for memory, but cannot
// interrupt the source: a blocked call fails once the source returns.
func (r *StreamReader) Close() error {
	r.e.Close()
	return nil
}

// Trim ends every loan, and gives up the reader's memory if nothing is buffered. Call it before parking
// a connection whose last call returned a slice, such as ReadSlice or Peek.
func (r *StreamReader) Trim() { r.e.Trim() }

// Prepend copies p in front of what is buffered, so that it is read next. It is for the bytes that
// something else has read ahead, such as net/http before Hijack. They may exceed the maximum size. It ends
// no loan, and does nothing after Close.
func (r *StreamReader) Prepend(p []byte) { r.e.Prepend(p) }

// SetMaxSize sets the most bytes that a call may need buffered together. That is 1 MiB for a reader from
// NewReader, and at least 16. A framer's own maximum overrides it.
func (r *StreamReader) SetMaxSize(n int) { r.e.SetMaxSize(n) }

// SetContext makes the reader wait at the allocator's cap, in its turn, until ctx ends. The call then fails
// with the context's error, and no byte is lost. With nil, the default, it fails at once with
// [ErrOutOfMemory]. ctx has no effect on reads of the source.
//
// A reader that outgrows what it has of the cap keeps that while it waits for more. If such readers would hold
// half the cap they could wait for each other for good, so the call fails with ErrOutOfMemory instead.
func (r *StreamReader) SetContext(ctx context.Context) { r.e.Context = ctx }

// SetFlush makes the reader call flush before it reads its source or waits for memory, and fail with its
// error. A server passes its writer's Flush: its answers then go out together, and always before it waits.
// Like the other settings, it outlasts Reset.
func (r *StreamReader) SetFlush(flush func() error) { r.e.Flush = flush }

// Size returns the maximum size, which is the most that Peek can return.
func (r *StreamReader) Size() int { return r.e.Size() }

// Buffered returns the number of bytes that can be read without going to the source.
func (r *StreamReader) Buffered() int { return r.e.Buffered() }

// Peek waits for the next n bytes and lends them, without consuming them. If it returns fewer it
// also returns the reason.
func (r *StreamReader) Peek(n int) ([]byte, error) { return r.e.Peek(n) }

// Discard skips n bytes, and returns how many. If that is fewer it also returns the reason. It holds
// no more of them at a time than one read.
func (r *StreamReader) Discard(n int) (discarded int, err error) { return r.e.Discard(n) }

// Read consumes up to len(p) bytes, from at most one read of the source. A large p is read into
// directly if nothing is buffered.
func (r *StreamReader) Read(p []byte) (n int, err error) { return r.e.Read(p) }

// ReadByte consumes one byte.
func (r *StreamReader) ReadByte() (byte, error) { return r.e.ReadByte() }

// UnreadByte puts back the last byte, if the last call to consume or peek was one of the Read
// methods that bufio has.
func (r *StreamReader) UnreadByte() error { return r.e.UnreadByte() }

// ReadRune consumes one character in UTF-8. A byte that starts none is U+FFFD, with a size of 1.
func (r *StreamReader) ReadRune() (c rune, size int, err error) {
	return inlineRune(func() (rune, int, error) { return r.e.ReadRune() })
}

// UnreadRune puts back the last character, if the last call was ReadRune.
func (r *StreamReader) UnreadRune() error { return r.e.UnreadRune() }

// ReadSlice consumes bytes up to and including delim, and lends them. If the maximum size or an error
// from the source comes first, it consumes and returns what it has, and the reason. On any other error,
// such as [ErrOutOfMemory], it consumes nothing.
func (r *StreamReader) ReadSlice(delim byte) (line []byte, err error) { return r.e.ReadSlice(delim) }

// ReadLine consumes a line and lends it, without its LF or CRLF. If it is longer than the maximum
// size, more is set, and later calls return the rest. It returns a line or an error, never both. As in bufio,
// an error from the source ends the line that it interrupts, and is then not returned.
func (r *StreamReader) ReadLine() (line []byte, more bool, err error) { return r.e.ReadLine() }

// ReadBytes is ReadSlice into new memory, and with no maximum.
func (r *StreamReader) ReadBytes(delim byte) (line []byte, err error) { return r.e.ReadBytes(delim) }

// ReadString is ReadBytes as a string.
func (r *StreamReader) ReadString(delim byte) (line string, err error) {
	p, err := r.e.ReadBytes(delim)
	return core.BytesString(p), err
}

// WriteTo writes the rest of the input to w. Bytes that have come from a connection are passed on before
// it waits for more. Between sockets on Linux, and from a source that is no connection and has a WriteTo
// of its own, they do not pass through the reader, and a Close takes effect only when that copy ends.
func (r *StreamReader) WriteTo(w io.Writer) (total int64, err error) { return r.e.WriteTo(w) }

// Next waits for n bytes, consumes them, and lends them. On an error it consumes nothing. At the end
// of input that is [io.EOF] if no byte is left, and otherwise [io.ErrUnexpectedEOF].
func (r *StreamReader) Next(n int) ([]byte, error) { return r.e.Next(n) }

// ReadRetainedSlice is Next into a new direct buffer, which the caller must release. Beyond 64 KiB the bytes are read
// straight into that buffer.
func (r *StreamReader) ReadRetainedSlice(n int) (b PooledDirectByteBuf, err error) {
	return inline2(func() (PooledDirectByteBuf, error) { return given(r.e.ReadOwned(n)) })
}

// given returns the buffer that a stream has given away, if it has.
func given(h *core.Header, err error) (b PooledDirectByteBuf, _ error) {
	if err != nil {
		return b, err
	}
	return newPooledDirectByteBuf(h), nil
}

// ReadUvarint waits for an unsigned varint, as in [encoding/binary], and consumes it. It returns
// [ErrOutOfRange] if that overflows, and is otherwise like Next.
func (r *StreamReader) ReadUvarint() (uint64, error) {
	return inline2(func() (uint64, error) {
		if r.e.HasMoreThan(1) && r.e.Ahead(1)[0] < 0x80 {
			return uint64(r.e.Consume(1)[0]), nil
		}
		return r.readLongUvarint()
	})
}

func (r *StreamReader) readLongUvarint() (uint64, error) {
	if r.e.HasMoreThan(binary.MaxVarintLen64) {
		if v, n := wordUvarint(r.e.Ahead(binary.MaxVarintLen64)); n > 0 {
			r.e.Consume(n)
			return v, nil
		}
	}
	return r.e.AwaitUvarint()
}

// ReadVarint is ReadUvarint for a signed, zigzag-encoded varint.
func (r *StreamReader) ReadVarint() (int64, error) {
	return inlineOuter2(func() (int64, error) {
		v, err := r.ReadUvarint()
		return unzigzag(v), err
	})
}
