package templates

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/bufsmith/bufsmith/core"
)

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

// A Framer splits what a [Receiver] reads into frames. One goroutine at a time may use it.
type Framer struct {
	_        noCopy
	receiver *Receiver
	pending  *CompositeByteBuf // the bytes not yet returned; nil if there are none
	err      error             // that ended the stream

	// measure looks at the pending bytes. If a frame is complete it returns its extent.
	measure func(pending *CompositeByteBuf) (e extent, complete bool, err error)
}

// An extent is a frame's size, and that of the bytes to leave out around it.
type extent struct{ before, size, after int }

var errFramerClosed = fmt.Errorf("%w: the framer is closed", ErrClosed)

// SplitByLength returns a framer for frames with a length field.
func (r *Receiver) SplitByLength(f LengthField) (*Framer, error) {
	switch {
	case !slices.Contains([]int{1, 2, 3, 4, 8}, f.Size):
		return nil, fmt.Errorf("%w: LengthField.Size is %d; it must be 1, 2, 3, 4 or 8", ErrOutOfRange, f.Size)
	case f.Offset < 0 || f.Offset > core.MaxCapacity-f.Size:
		return nil, outOfRange("LengthField.Offset", f.Offset, 0, core.MaxCapacity-f.Size)
	case f.Adjust < -core.MaxCapacity || f.Adjust > core.MaxCapacity:
		return nil, outOfRange("LengthField.Adjust", f.Adjust, -core.MaxCapacity, core.MaxCapacity)
	case f.MaxFrameSize < f.Offset+f.Size || f.MaxFrameSize > core.MaxCapacity:
		return nil, outOfRange("LengthField.MaxFrameSize", f.MaxFrameSize, f.Offset+f.Size, core.MaxCapacity)
	}
	return &Framer{receiver: r, measure: f.measure}, nil
}

func (f LengthField) measure(b *CompositeByteBuf) (e extent, complete bool, err error) {
	header := f.Offset + f.Size
	if b.ReadableBytes() < header {
		return e, false, nil
	}
	var field [8]byte
	b.GetBytes(b.ReaderIndex()+f.Offset, field[:f.Size])
	if !f.LittleEndian {
		slices.Reverse(field[:f.Size])
	}
	length := load64LE(field[:])
	body := int64(min(length, 1<<40)) + int64(f.Adjust) // far from overflow, and still too large
	switch {
	case body < 0:
		return e, false, fmt.Errorf("%w: a frame's length field is %d, less than the %d it must count", ErrOutOfRange, length, -f.Adjust)
	case body > int64(f.MaxFrameSize-header):
		return e, false, fmt.Errorf("%w: a length field of %d takes a frame past its maximum size, %d", ErrTooLarge, length, f.MaxFrameSize)
	}
	e = extent{before: header, size: int(body)}
	if f.KeepHeader {
		e = extent{size: header + int(body)}
	}
	return e, b.ReadableBytes() >= e.before+e.size, nil
}

// SplitByDelimiter returns a framer for frames that end with a delimiter. The frames leave
// it out, and maxFrameSize does not count it.
func (r *Receiver) SplitByDelimiter(delimiter []byte, maxFrameSize int) (*Framer, error) {
	if len(delimiter) == 0 {
		return nil, fmt.Errorf("%w: the delimiter is empty", ErrOutOfRange)
	}
	if maxFrameSize < 1 || maxFrameSize > core.MaxCapacity {
		return nil, outOfRange("maxFrameSize", maxFrameSize, 1, core.MaxCapacity)
	}
	d := &delimited{delimiter: slices.Clone(delimiter), limit: maxFrameSize}
	return &Framer{receiver: r, measure: d.measure}, nil
}

type delimited struct {
	delimiter []byte
	limit     int
	scanned   int // no delimiter starts in this many pending bytes, so none is searched twice
}

func (d *delimited) measure(b *CompositeByteBuf) (e extent, complete bool, err error) {
	size := b.indexAfter(d.scanned, d.delimiter)
	if complete = size >= 0; complete {
		d.scanned = 0
	} else {
		// Only a tail that the delimiter starts with may yet turn out not to be the frame's.
		size = max(b.ReadableBytes()-len(d.delimiter)+1, d.scanned)
		for !b.matches(b.ReaderIndex()+size, d.delimiter[:b.ReadableBytes()-size]) {
			size++
		}
		d.scanned = size
	}
	if size > d.limit {
		return e, false, fmt.Errorf("%w: no delimiter within the maximum frame size, %d", ErrTooLarge, d.limit)
	}
	return extent{size: size, after: len(d.delimiter)}, complete, nil
}

// Next returns the next frame as a view of the buffers it arrived in. The caller must release
// it. To keep a small frame for long, copy it, or it pins a whole receive buffer.
//
// Between frames the end of input is [io.EOF], and inside one [io.ErrUnexpectedEOF]. A frame
// is refused with [ErrTooLarge] or [ErrOutOfRange] as soon as its bytes show it to be bad.
// After a timeout or [ErrOutOfMemory], Next may be called again, or else Close must be. Any
// other error is final, and leaves the framer holding nothing.
func (f *Framer) Next() (ByteBuf, error) {
	for f.err == nil {
		if f.pending != nil {
			e, complete, err := f.measure(f.pending)
			if complete {
				return f.cut(e), nil
			}
			if err != nil {
				f.end(err)
				break
			}
		}
		switch err := f.fill(); {
		case errors.Is(err, os.ErrDeadlineExceeded) || errors.Is(err, ErrOutOfMemory):
			return nil, err
		case err == io.EOF && f.pending != nil: //nolint:errorlint // one that wraps it is a failure of its own
			f.end(fmt.Errorf("bytebuf: the input ends %d bytes into a frame: %w", f.pending.ReadableBytes(), io.ErrUnexpectedEOF))
		case err != nil:
			f.end(err)
		}
	}
	return nil, f.err
}

// fill adds one read to the pending bytes.
func (f *Framer) fill() error {
	b, err := f.receiver.Receive()
	if err != nil {
		return err
	}
	if f.pending == nil {
		direct := f.receiver.allocator.direct.pool
		f.pending = newComposite(direct, direct, true)
	}
	// A frame that drips in would pin a buffer for every few bytes, and so take far more
	// memory than its maximum size. Past a few parts, mostly empty reads are copied.
	if f.pending.NumParts() >= maxReads && b.ReadableBytes() < max(b.Capacity()/4, minRead) {
		if _, err := f.pending.Write(b.Bytes()); err == nil {
			b.Release()
			return nil
		}
	}
	if err := b.AppendTo(f.pending); err != nil {
		b.Release()
		return err
	}
	return nil
}

// cut consumes a frame that is complete.
func (f *Framer) cut(e extent) (frame ByteBuf) {
	b := f.pending
	i := b.h.Reader() + e.before
	k := min(b.find(i), len(b.parts)-1)
	if p, offset := &b.parts[k], i-b.start(k); p.ref.h != nil && e.size <= len(p.data)-offset {
		// The part is one whole read, so the frame can be a flat buffer.
		frame = newPooledDirectByteBuf(p.ref.h).RetainedSlice(offset, e.size)
	} else {
		frame = b.sliceAsByteBuf(i, e.size)
	}
	b.h.SetIndexes(i+e.size+e.after, b.h.Writer())
	if b.IsReadable() {
		b.DiscardReadParts()
	} else {
		f.drop()
	}
	return frame
}

// Close releases the bytes that no frame has taken. It leaves the connection open.
func (f *Framer) Close() { f.end(cmp.Or(f.err, errFramerClosed)) }

func (f *Framer) end(err error) {
	f.err = err
	f.drop()
}

func (f *Framer) drop() {
	if f.pending != nil {
		f.pending.Release()
		f.pending = nil
	}
}
