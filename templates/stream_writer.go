package templates

import (
	"cmp"
	"encoding/binary"
	"io"

	"github.com/bufsmith/bufsmith/core/stream"
)

// A StreamWriter is a buffered writer that gives up its block at each Flush. It has every method of
// [bufio.Writer], and also writes numbers and takes over buffers.
//
// As in bufio, once a write has failed every later call returns that error. A writer works in Go memory,
// so it never fails at the allocator's cap, and it may be dropped like any other value. Bytes that have
// not been flushed are then never sent.
//
// One goroutine at a time may use a writer, but another may call Close while that one is blocked. The
// destination, and the source of a ReadFrom, may call back into it.
type StreamWriter struct{ e stream.Writer }

// NewWriter returns a writer to w that chooses its own size, and shapes its writes to suit the connection.
// So it may send at other moments than a [bufio.Writer] would, but by each Flush it has sent the same bytes.
func (a *PooledAllocator) NewWriter(w io.Writer) *StreamWriter {
	s := new(StreamWriter)
	s.e.Init(&a.streams, w, 0)
	return s
}

// NewWriterSize returns a writer to w that behaves as one from [bufio.NewWriterSize] does. It copies at
// most size bytes together, or 4096 if size is not positive. It holds that memory only while it has bytes,
// so a large size costs an idle connection nothing.
func (a *PooledAllocator) NewWriterSize(w io.Writer, size int) *StreamWriter {
	s := new(StreamWriter)
	s.e.Init(&a.streams, w, cmp.Or(max(size, 0), 4096))
	return s
}

// Reset drops what is buffered and any error, and turns to another destination, even after Close. A
// zero StreamWriter becomes one from the NewWriter of [Default].
func (w *StreamWriter) Reset(to io.Writer) {
	if self, ok := to.(*StreamWriter); !ok || self != w {
		w.e.Reset(to, defaultStreams)
	}
}

// Size returns how many bytes the writer copies together before it flushes by itself.
func (w *StreamWriter) Size() int { return w.e.Size() }

// Buffered returns the number of bytes that have been written or appended, and not flushed.
func (w *StreamWriter) Buffered() int { return w.e.Buffered() }

// Available returns how many more bytes can be written before the writer flushes by itself.
func (w *StreamWriter) Available() int { return w.e.Available() }

// AvailableBuffer lends an empty slice of that capacity, to append to and pass to Write at once.
func (w *StreamWriter) AvailableBuffer() []byte { return w.e.AvailableBuffer() }

// Flush writes what is buffered, and gives up the writer's block. If the destination calls it, it only
// has the write that is under way followed by another.
func (w *StreamWriter) Flush() error { return w.e.Flush() }

// Close is Flush, after which every call fails with [ErrClosed]. It leaves the destination open. A
// second Close returns nil, or the error of a writer that has failed. A writer that has been flushed needs no Close.
//
// If another call is under way, Close does not wait for it, and returns [ErrInUse]. That call writes no
// more of its own bytes, and sends what is buffered before it returns.
func (w *StreamWriter) Close() error { return w.e.Close() }

// Write copies p into the buffer, and flushes if that fills. A large p is not copied. If it returns less
// than len(p) it also returns the reason.
func (w *StreamWriter) Write(p []byte) (int, error) { return w.e.Write(p) }

// WriteString is Write for a string.
func (w *StreamWriter) WriteString(s string) (int, error) { return w.e.WriteString(s) }

// WriteRune writes a character in UTF-8, and returns its size.
func (w *StreamWriter) WriteRune(r rune) (size int, err error) { return w.e.WriteRune(r) }

// ReadFrom writes what r has, up to [io.EOF]. If the destination has a ReadFrom of its own, that takes
// over once nothing is buffered.
//
// If r is a connection, the writer holds no block while it waits with nothing buffered. It also flushes
// before each wait, unless it is from NewWriterSize and bufio would have kept the bytes.
func (w *StreamWriter) ReadFrom(r io.Reader) (total int64, err error) { return w.e.ReadFrom(r) }

// WriteUvarint writes an unsigned varint, as in [encoding/binary].
func (w *StreamWriter) WriteUvarint(v uint64) error {
	return inline(func() error {
		if spare := w.e.Spare(); v < 1<<14 && len(spare) >= 2 {
			w.e.Extend(int(putShortUvarint((*[2]byte)(spare), v)))
			return nil
		}
		return w.writeLongUvarint(v)
	})
}

func (w *StreamWriter) writeLongUvarint(v uint64) error {
	if spare := w.e.Spare(); len(spare) >= binary.MaxVarintLen64 {
		w.e.Extend(putLongUvarint((*[binary.MaxVarintLen64]byte)(spare), v))
		return nil
	}
	var p [binary.MaxVarintLen64]byte
	_, err := w.e.WriteNumber(p[:binary.PutUvarint(p[:], v)])
	return err
}

// WriteVarint is WriteUvarint for a signed, zigzag-encoded varint.
func (w *StreamWriter) WriteVarint(v int64) error { return w.WriteUvarint(zigzag(v)) }

// Append writes the readable bytes of b, and takes over the caller's reference, even on an error. It
// moves no index of b, so a buffer may be retained for each of many writers.
//
// Large parts are not copied: the writer keeps their memory until it has sent them, with writev where
// there is one. If the writer is dropped first, that memory goes back when the writer is collected.
// Putting a Safe handle in an interface may allocate, and its AppendToStream does not.
func (w *StreamWriter) Append(b ByteBuf) error {
	switch s := b.(type) {
	case nil:
		return errNilSource
	case flatBuffer:
		data, ref, _ := s.lend()
		return w.appendFlat(data, ref)
	case *CompositeByteBuf:
		return s.AppendToStream(w)
	}
	defer b.Release()
	_, err := w.Write(b.Bytes())
	return err
}

func (w *StreamWriter) appendFlat(data []byte, ref reference) error {
	defer ref.release()
	return w.e.Append(data, ref.h.Hold)
}

// AppendToStream is w.Append(b).
func (b *CompositeByteBuf) AppendToStream(w *StreamWriter) (err error) {
	h := b.live()
	defer b.Release()
	if h.Readable() == 0 {
		_, err = w.Write(nil)
	}
	for p, data := range b.pieces(h.Reader(), h.Readable()) {
		if err = w.e.Append(data, p.hold.Clone); err != nil {
			break
		}
	}
	return err
}
