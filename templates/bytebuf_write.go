package templates

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"io"
	"slices"

	"github.com/bufsmith/bufsmith/core"
	"github.com/bufsmith/bufsmith/core/stream"
)

// EnsureWritable grows the buffer, if it must, so that n more bytes can be written.
func (b TmplBuf) EnsureWritable(n int) error {
	return inline(func() error {
		if b.live(); b.hasRoom(n) {
			return nil
		}
		return b.grow(n)
	})
}

// Write appends all of p or none of it, and grows the buffer if it must. p may lie in the buffer.
func (b TmplBuf) Write(p []byte) (int, error) {
	return inline2(func() (int, error) {
		h := b.live()
		if len(p) <= shortCopy && b.hasRoom(len(p)) {
			dst := b.claim(len(p))
			h.W += uint32(len(p))
			copy(dst, p)
		} else if err := b.growAndAppend(p); err != nil {
			return 0, err
		}
		return len(p), nil
	})
}

// WriteString is Write for a string.
func (b TmplBuf) WriteString(s string) (int, error) { return b.Write(core.StringBytes(s)) }

// WriteZero appends n zero bytes, and grows the buffer if it must.
func (b TmplBuf) WriteZero(n int) error {
	h := b.live()
	if b.hasRoom(n) {
		core.Clear(b.claim(n))
	} else if err := b.grow(n); err != nil {
		return err
	} else {
		b.SetZero(h.Writer(), n)
	}
	h.W += uint32(n)
	return nil
}

// AvailableBuffer returns an empty slice on the room at the writer index, to append to and pass
// to Write at once. That copies nothing if the bytes stayed in place, and is right if they did not.
// The slice is borrowed; see [ByteBuf].
func (b TmplBuf) AvailableBuffer() []byte {
	return inline(func() []byte {
		b.live()
		room := b.room()
		return room[:0:len(room)]
	})
}

// Reserve returns the next n writable bytes, and grows the buffer if it must. Fill them and call
// Commit. The slice is borrowed; see [ByteBuf]. A view of a composite returns [ErrTooLarge] if the
// bytes straddle its parts.
func (b TmplBuf) Reserve(n int) ([]byte, error) {
	return inline2(func() ([]byte, error) {
		h := b.live()
		if !b.hasRoom(n) {
			if err := b.growWhole(n); err != nil {
				return nil, err
			}
		}
		h.NoteReserve(n)
		return b.claim(n), nil
	})
}

// Commit makes n bytes at the writer index readable, after Reserve. With -tags bytebuf_debug it
// panics if that is more than were reserved.
func (b TmplBuf) Commit(n int) error {
	return inline(func() error {
		if room := b.WritableBytes(); uint(n) > uint(room) {
			return outOfRange("the size to commit", n, 0, room)
		}
		b.h.Commit(n)
		return nil
	})
}

// WriteUvarint appends an unsigned varint, as in [encoding/binary].
func (b TmplBuf) WriteUvarint(v uint64) error {
	return inline(func() error {
		h := b.live()
		if p, i := b.roomFrom(); i+1 < uint(len(p)) {
			if v < 1<<7 {
				h.W++
				p[i] = byte(v)
				return nil
			}
			if v < 1<<14 {
				h.W += 2
				p[i+1], p[i] = byte(v>>7), byte(v)|0x80
				return nil
			}
		}
		return b.writeLongUvarint(v)
	})
}

func (b TmplBuf) writeLongUvarint(v uint64) error {
	if p, i := b.roomFrom(); i+binary.MaxVarintLen64 <= uint(len(p)) && v >= 1<<7 {
		b.h.W += uint32(putLongUvarint((*[binary.MaxVarintLen64]byte)(p[i:i+binary.MaxVarintLen64]), v))
		return nil
	}
	return b.growAndWriteUvarint(v)
}

func (b TmplBuf) growAndWriteUvarint(v uint64) error {
	var buf [binary.MaxVarintLen64]byte
	_, err := b.Write(buf[:binary.PutUvarint(buf[:], v)])
	return err
}

// WriteVarint is WriteUvarint for a signed, zigzag-encoded varint.
func (b TmplBuf) WriteVarint(v int64) error { return b.WriteUvarint(zigzag(v)) }

// WriteFrom moves n readable bytes of src to this buffer, and grows it if it must. src may be the
// buffer itself or share its memory. On an error neither changes.
func (b TmplBuf) WriteFrom(src Reader, n int) error {
	// Once inlined, the calls on src are direct, and a handle need not be boxed to make them.
	return inlineOuter(func() error {
		h := b.live()
		if src == nil {
			return errNilSource
		}
		if uint(n) > uint(src.ReadableBytes()) {
			return cannotRead(n)
		}
		var old core.Hold // src may wrap the memory that growing frees
		var err error
		if !b.hasRoom(n) {
			old = b.holdWritten()
			err = b.grow(n)
		}
		if err == nil && b.hasRoom(n) {
			if err = src.ReadFull(b.claim(n)); err == nil {
				h.W += uint32(n)
			}
		} else if err == nil { // the room is in several parts
			b.SetFrom(h.Writer(), src, src.ReaderIndex(), n)
			h.W += uint32(n)
			err = src.Skip(n)
		}
		old.Drop()
		return err
	})
}

// ReadSome appends what one Read of r gives, at most n bytes, and returns that call's results. It
// makes room for n bytes first, but grows the buffer only if some come.
func (b TmplBuf) ReadSome(r io.Reader, n int) (count int, err error) {
	if b.live(); n == 0 {
		return 0, nil
	}
	if b.hasRoom(n) {
		return b.commitRead(stream.ReadOnce(r, b.claim(n)))
	}
	if stream.IsOutside(r) {
		b.extendFor(n)
	}
	if refusal := b.fill(n, func(room []byte) int {
		count, err = stream.ReadOnce(r, slices.Clip(room[:min(n, len(room))]))
		return count
	}); refusal != nil {
		return 0, refusal
	}
	return count, err
}

// ReadFrom appends what r has, up to [io.EOF], and grows the buffer only for bytes that come.
// If it cannot grow it stops with [ErrTooLarge] or [ErrOutOfMemory], unless r can show without
// losing a byte that it has ended. Whatever the error, the buffer keeps what was read.
func (b TmplBuf) ReadFrom(r io.Reader) (total int64, err error) {
	if self, ok := r.(TmplBuf); ok && self.h == b.live() {
		return b.WriteTo(b)
	}
	for b.live(); err == nil && len(b.room()) > 0; {
		var n int
		n, err = b.commitRead(stream.ReadSome(r, slices.Clip(b.room())))
		total += int64(n)
	}
	if err == nil {
		total, err = b.growAndReadFrom(r, total)
	}
	if err == io.EOF { //nolint:errorlint // a Reader returns it bare, and one that wraps it has failed
		err = nil
	}
	return total, err
}

// growAndReadFrom goes on where ReadFrom has run out of room, and returns the error that stops it.
func (b TmplBuf) growAndReadFrom(r io.Reader, done int64) (total int64, err error) {
	var first core.Hold // r may be reading the memory that the buffer starts in
	defer func() { first.Drop() }()
	total = done
	read := func(room []byte) (n int) {
		n, err = stream.ReadSome(r, room)
		total += int64(n)
		return n
	}
	for held := stream.IsOutside(r); err == nil; {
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
			b.extendFor(least) // it moves nothing that is held
		}
		if refusal := b.fill(least, read); refusal != nil {
			err = cmp.Or(probe(r), fmt.Errorf("bytebuf: the input goes on after %d bytes: %w", total, refusal))
		}
	}
	return total, err
}

// commitRead commits what a read into the room has returned, and passes that on.
func (b TmplBuf) commitRead(n int, err error) (int, error) {
	if refusal := b.Commit(n); refusal != nil { // the reader has changed the buffer
		return 0, refusal
	}
	return n, err
}
