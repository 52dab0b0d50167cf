package templates

import (
	"encoding/binary"
	"io"
)

// Bytes returns the readable bytes without consuming them. The slice is valid until
// the buffer grows, discards or is released.
func (b TmplBuf) Bytes() []byte {
	h := b.live()
	return b.window(h.Reader(), h.Readable())
}

// Peek returns the next n bytes without consuming them, or [io.ErrUnexpectedEOF]. The
// slice is valid until the buffer grows, discards or is released.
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

// ReadFrom appends what r has, up to [io.EOF]. At the maximum capacity it stops with
// [ErrTooLarge], unless r can show without losing a byte that it has ended. Whatever
// the error, the buffer keeps what was read.
func (b TmplBuf) ReadFrom(r io.Reader) (total int64, err error) {
	for err == nil {
		if !b.IsWritable() {
			if b.MaxWritableBytes() == 0 {
				return total, checkEnded(r, b.MaxCapacity())
			}
			if err := b.EnsureWritable(min(minRead, b.MaxWritableBytes())); err != nil {
				return total, err
			}
		}
		var n int
		n, err = readSome(r, b.room())
		if err := b.Commit(n); err != nil {
			return total, err
		}
		total += int64(n)
	}
	if err == io.EOF { //nolint:errorlint // a Reader returns it bare
		err = nil
	}
	return total, err
}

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
