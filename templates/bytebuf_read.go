package templates

import (
	"encoding/binary"
	"io"
)

// Bytes returns the readable bytes without consuming them. The slice is borrowed; see
// [ByteBuf].
func (b TmplBuf) Bytes() []byte {
	b.live()
	return b.readable()
}

// Peek returns the next n bytes without consuming them, or [io.ErrUnexpectedEOF]. The
// slice is borrowed; see [ByteBuf].
func (b TmplBuf) Peek(n int) ([]byte, error) {
	if h := b.live(); uint(n) > uint(h.W-h.R) {
		return nil, cannotRead(n)
	}
	return b.peek(n), nil
}

// Next is Peek, and consumes the bytes.
func (b TmplBuf) Next(n int) ([]byte, error) {
	return inline2(func() (p []byte, err error) {
		h := b.live()
		if uint(n) > uint(h.W-h.R) {
			return nil, cannotRead(n)
		}
		p = b.next(n)
		h.R += uint32(n)
		return p, nil
	})
}

// Skip consumes n bytes. It returns [io.ErrUnexpectedEOF] if there are fewer.
func (b TmplBuf) Skip(n int) error {
	return inline(func() error {
		h := b.live()
		if uint(n) > uint(h.Readable()) {
			return cannotRead(n)
		}
		h.R += uint32(n)
		return nil
	})
}

// ReadFull fills dst, or consumes nothing and returns [io.ErrUnexpectedEOF].
func (b TmplBuf) ReadFull(dst []byte) error {
	return inline(func() error {
		if len(dst) > b.live().Readable() {
			return io.ErrUnexpectedEOF
		}
		b.consume(dst)
		return nil
	})
}

// Read consumes up to len(p) bytes. It returns [io.EOF] if none are readable.
func (b TmplBuf) Read(p []byte) (int, error) {
	return inline2(func() (int, error) {
		n := min(len(p), b.live().Readable())
		if n == 0 && len(p) > 0 {
			return 0, io.EOF
		}
		b.consume(p[:n])
		return n, nil
	})
}

// ReadAt reads from index off, and returns [io.EOF] if the writer index cuts it short.
// It neither uses nor moves the reader index.
func (b TmplBuf) ReadAt(p []byte, off int64) (int, error) {
	end := int64(b.WriterIndex())
	if off < 0 {
		return 0, errNegativeOffset
	}
	n := int(min(int64(len(p)), max(end-off, 0)))
	b.GetBytes(int(min(off, end)), p[:n])
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}

// ReadUvarint consumes an unsigned varint, as in [encoding/binary]. It returns
// [io.ErrUnexpectedEOF] if that is incomplete, and [ErrOutOfRange] if it overflows.
func (b TmplBuf) ReadUvarint() (uint64, error) {
	return inline2(func() (uint64, error) {
		h := b.live()
		if p := b.front(); len(p) > 0 && p[0] < 0x80 {
			h.R++
			return uint64(p[0]), nil
		} else if len(p) > 1 && p[1] < 0x80 {
			h.R += 2
			return uint64(p[0]&0x7f) | uint64(p[1])<<7, nil
		}
		return b.readLongUvarint()
	})
}

func (b TmplBuf) readLongUvarint() (uint64, error) {
	if v, n := wordUvarint(b.front()); n > 0 {
		b.h.R += uint32(n)
		return v, nil
	}
	return b.readAnyUvarint()
}

func (b TmplBuf) readAnyUvarint() (uint64, error) {
	v, n, err := uvarint(b.front())
	if n == 0 && err == nil { // it is incomplete, or straddles parts
		var buf [binary.MaxVarintLen64]byte
		p := buf[:min(len(buf), b.h.Readable())]
		b.GetBytes(b.h.Reader(), p)
		if v, n, err = uvarint(p); n == 0 && err == nil {
			err = io.ErrUnexpectedEOF
		}
	}
	b.h.R += uint32(n)
	return v, err
}

// ReadVarint is ReadUvarint for a signed, zigzag-encoded varint.
func (b TmplBuf) ReadVarint() (int64, error) {
	return inlineOuter2(func() (int64, error) {
		v, err := b.ReadUvarint()
		return unzigzag(v), err
	})
}
