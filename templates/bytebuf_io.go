package templates

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"io"

	"github.com/bufsmith/bufsmith/core"
)

// Bytes returns the readable bytes without consuming them. The slice is borrowed; see
// [ByteBuf].
func (b TmplBuf) Bytes() []byte {
	h := b.live()
	return b.window(h.Reader(), h.Readable())
}

// Peek returns the next n bytes without consuming them, or [io.ErrUnexpectedEOF]. The
// slice is borrowed; see [ByteBuf].
func (b TmplBuf) Peek(n int) ([]byte, error) {
	h, err := b.checkReadable(n)
	if err != nil {
		return nil, err
	}
	return b.window(h.Reader(), n), nil
}

// Next is Peek, and consumes the bytes.
func (b TmplBuf) Next(n int) ([]byte, error) {
	p, err := b.Peek(n)
	b.h.R += uint32(len(p))
	return p, err
}

// ReadFull fills dst, or consumes nothing and returns [io.ErrUnexpectedEOF].
func (b TmplBuf) ReadFull(dst []byte) error {
	h, err := b.checkReadable(len(dst))
	if err == nil {
		b.GetBytes(h.Reader(), dst)
		h.R += uint32(len(dst))
	}
	return err
}

// Read consumes up to len(p) bytes. It returns [io.EOF] if none are readable.
func (b TmplBuf) Read(p []byte) (int, error) {
	n := min(len(p), b.ReadableBytes())
	if n == 0 && len(p) > 0 {
		return 0, io.EOF
	}
	return n, b.ReadFull(p[:n])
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

// ReadFrom appends what r has, up to [io.EOF], and grows the buffer only for bytes that come.
// If it cannot grow it stops with [ErrTooLarge] or [ErrOutOfMemory], unless r can show without
// losing a byte that it has ended. Whatever the error, the buffer keeps what was read.
func (b TmplBuf) ReadFrom(r io.Reader) (total int64, err error) {
	if self, ok := r.(TmplBuf); ok && self.h == b.live() {
		return b.WriteTo(b)
	}
	var first core.Hold // r may be reading the memory that the buffer starts in
	defer func() { first.Drop() }()
	read := func(room []byte) (n int) {
		n, err = readSome(r, room)
		total += int64(n)
		return n
	}
	for held := false; err == nil; {
		least := 1
		if b.MaxFastWritableBytes() == 0 {
			if err = peekByte(r); err != nil {
				break
			}
			if !b.IsWritable() {
				least = max(min(minRead, b.MaxWritableBytes()), 1)
			}
			if !held {
				first, held = b.holdWritten(), true
			}
		}
		if refusal := b.fill(least, read); refusal != nil {
			err = cmp.Or(probe(r), fmt.Errorf("bytebuf: the input goes on after %d bytes: %w", total, refusal))
		}
	}
	if err == io.EOF { //nolint:errorlint // a Reader returns it bare, and one that wraps it has failed
		err = nil
	}
	return total, err
}

// WriteString is Write for a string.
func (b TmplBuf) WriteString(s string) (int, error) { return b.Write(core.StringBytes(s)) }

// WriteZero appends n zero bytes, and grows the buffer if it must.
func (b TmplBuf) WriteZero(n int) error {
	err := b.EnsureWritable(n)
	if err == nil {
		b.SetZero(b.h.Writer(), n)
		b.h.W += uint32(n)
	}
	return err
}

// ReadUvarint consumes an unsigned varint, as in [encoding/binary]. It returns
// [io.ErrUnexpectedEOF] if that is incomplete, and [ErrOutOfRange] if it overflows.
func (b TmplBuf) ReadUvarint() (uint64, error) {
	var buf [binary.MaxVarintLen64]byte
	p := buf[:min(len(buf), b.ReadableBytes())]
	b.GetBytes(b.h.Reader(), p)
	switch v, n := binary.Uvarint(p); {
	case n > 0:
		b.h.R += uint32(n)
		return v, nil
	case n == 0 && len(p) < len(buf):
		return 0, io.ErrUnexpectedEOF
	}
	return 0, errVarintOverflow
}

// ReadVarint is ReadUvarint for a signed, zigzag-encoded varint.
func (b TmplBuf) ReadVarint() (int64, error) {
	v, err := b.ReadUvarint()
	return int64(v>>1) ^ -int64(v&1), err
}

// WriteUvarint appends an unsigned varint, as in [encoding/binary].
func (b TmplBuf) WriteUvarint(v uint64) error {
	var buf [binary.MaxVarintLen64]byte
	_, err := b.Write(buf[:binary.PutUvarint(buf[:], v)])
	return err
}

// WriteVarint is WriteUvarint for a signed, zigzag-encoded varint.
func (b TmplBuf) WriteVarint(v int64) error { return b.WriteUvarint(uint64(v<<1 ^ v>>63)) }
