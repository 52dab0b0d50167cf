package templates

import "github.com/bufsmith/bufsmith/core"

// These are the composite's side of the methods that it shares with the eight types. Their callers
// have checked that it is live.
//
// Nearly every read is in the part of the last one, and so is nearly every write, so each keeps a
// cursor there and does not search. A call that only reads moves neither: those run side by side.

// A cursor is a part's bytes and their first index. The zero cursor is on no part.
type cursor struct {
	data []byte
	at   int
}

// under returns the n bytes from index i if the cursor has them, and otherwise nil.
func (c *cursor) under(i, n int) []byte {
	if i -= c.at; i >= 0 && n <= len(c.data)-i {
		return c.data[i : i+n : i+n]
	}
	return nil
}

// peek returns the next n readable bytes, as a copy if they straddle parts, and changes nothing.
func (b *CompositeByteBuf) peek(n int) []byte {
	i := b.h.Reader()
	if p := b.reading.under(i, n); p != nil {
		return p
	}
	if p := b.piece(i, n); len(p) == n {
		return p
	}
	return b.copyOf(i, n)
}

// readable is peek for all of them.
func (b *CompositeByteBuf) readable() []byte { return b.peek(b.h.Readable()) }

// next is peek for a caller that is about to consume them.
func (b *CompositeByteBuf) next(n int) []byte {
	return inlineInner(func() []byte {
		if p := b.reading.under(b.h.Reader(), n); p != nil {
			return p
		}
		b.front()
		return b.peek(n)
	})
}

// front returns the readable bytes that lie together at the reader index, for a caller that is
// about to consume some.
func (b *CompositeByteBuf) front() []byte {
	h, c := b.h, &b.reading
	if h.R == h.W {
		return nil
	}
	if uint(h.Reader()-c.at) >= uint(len(c.data)) {
		k := b.find(h.Reader())
		c.data, c.at = b.parts[k].data, b.start(k)
	}
	return c.data[h.Reader()-c.at : min(len(c.data), h.Writer()-c.at)]
}

// consume fills dst with readable bytes, of which there are enough.
func (b *CompositeByteBuf) consume(dst []byte) {
	if p := b.front(); len(dst) <= len(p) {
		core.Copy(dst, p)
	} else {
		b.GetBytes(b.h.Reader(), dst)
	}
	b.h.R += uint32(len(dst))
}

// room returns the bytes at the writer index that can be written as they are.
func (b *CompositeByteBuf) room() []byte {
	return inlineInner(func() []byte {
		c := &b.writing
		if i := b.h.Writer() - c.at; uint(i) < uint(len(c.data)) {
			return c.data[i:]
		}
		return b.findRoom()
	})
}

func (b *CompositeByteBuf) findRoom() []byte {
	w, c := b.h.Writer(), &b.writing
	if w == b.size {
		return nil
	}
	k := b.find(w)
	if b.parts[k].guarded() {
		return nil
	}
	c.data, c.at = b.parts[k].data, b.start(k)
	return c.data[w-c.at:]
}

// roomFrom returns p and i such that p[i:] is the room.
func (b *CompositeByteBuf) roomFrom() (p []byte, i uint) { return b.room(), 0 }

// hasRoom reports whether room has n bytes.
func (b *CompositeByteBuf) hasRoom(n int) bool { return uint(n) <= uint(len(b.room())) }

// claim returns the first n bytes of room, which has them.
func (b *CompositeByteBuf) claim(n int) []byte { return b.room()[:n:n] }

// The accessor matrix tries these first. Each returns nil if the number needs the general path.

func (b *CompositeByteBuf) tryAt(i, n int) []byte {
	checkRange(i, n, b.Capacity())
	if p := b.piece(i, n); len(p) == n {
		return p
	}
	return nil
}

func (b *CompositeByteBuf) tryRead(n int) []byte {
	return inline(func() (p []byte) {
		if h := b.live(); n <= h.Readable() {
			if p = b.reading.under(h.Reader(), n); p != nil {
				h.R += uint32(n)
			}
		}
		return p
	})
}

func (b *CompositeByteBuf) tryWrite(n int) []byte {
	return inline(func() []byte {
		h := b.live()
		if room := b.room(); n <= len(room) {
			h.W += uint32(n)
			return room[:n]
		}
		return nil
	})
}
