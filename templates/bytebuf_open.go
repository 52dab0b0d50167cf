package templates

import (
	"fmt"
	"io"
	"sync"
)

// Open returns a reader of b's readable bytes that holds a view of its own, so the caller still
// releases b, and may do so at once. The caller must also close the reader.
//
// Close releases the view, may be repeated, and may race with Read, as net/http needs of a request's
// body; later calls give [ErrClosed]. A ByteBuf that is not from this package is copied.
func Open(b ByteBuf) io.ReadSeekCloser {
	if own, ok := b.(native); ok {
		return &opened{view: own.sliceAsByteBuf(b.ReaderIndex(), b.ReadableBytes())}
	}
	p := make([]byte, b.ReadableBytes())
	b.GetBytes(b.ReaderIndex(), p)
	view, err := Wrap(p)
	if err != nil {
		panic(err) // no ByteBuf is that long
	}
	return &opened{view: view}
}

type opened struct {
	mu     sync.Mutex // guards the rest
	view   ByteBuf    // nil once closed
	offset int64
}

var errReaderClosed = fmt.Errorf("%w: the reader is closed", ErrClosed)

func (o *opened) Read(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.view == nil {
		return 0, errReaderClosed
	}
	n, err := o.view.ReadAt(p, o.offset)
	if o.offset += int64(n); n > 0 {
		return n, nil
	}
	return 0, err
}

func (o *opened) Seek(offset int64, whence int) (int64, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.view == nil {
		return 0, errReaderClosed
	}
	switch whence {
	case io.SeekStart:
	case io.SeekCurrent:
		offset += o.offset
	case io.SeekEnd:
		offset += int64(o.view.WriterIndex())
	default:
		return 0, outOfRange("whence", whence, io.SeekStart, io.SeekEnd)
	}
	if offset < 0 {
		return 0, errNegativeOffset
	}
	o.offset = offset
	return offset, nil
}

func (o *opened) Close() error {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.view != nil {
		o.view.Release()
		o.view = nil
	}
	return nil
}
