package stream

import (
	"bufio"
	"unicode/utf8"
)

// Each of these methods serves from the buffered bytes if it can, and inlines that part. All else is
// left to a twin that enters the gate.

// Peek serves the generated method of that name.
func (r *Reader) Peek(n int) ([]byte, error) {
	return inline2(func() ([]byte, error) {
		if !r.canLend(n) {
			return r.awaitAndPeek(n)
		}
		return r.lend(r.Ahead(n), 0), nil
	})
}

func (r *Reader) awaitAndPeek(n int) (p []byte, err error) {
	if n < 0 {
		return nil, bufio.ErrNegativeCount
	}
	defer r.leave(r.enter())
	want := min(n, r.max)
	for r.w-r.r < want && r.err == nil && err == nil {
		err = r.fill(demand{need: want, limit: want})
	}
	switch r.last = -1; {
	case err != nil || r.gate.isShut():
	case n > want:
		err = r.errFull()
	case r.w-r.r < n:
		err = r.takeError()
	}
	want = min(want, r.w-r.r)
	r.lent = r.lent || want > 0
	return r.buf[r.r:][:want:want], r.orClosed(err)
}

// Discard serves the generated method of that name.
func (r *Reader) Discard(n int) (discarded int, err error) {
	return inline2(func() (int, error) {
		if n <= 0 || !r.HasMoreThan(n) {
			return r.awaitAndDiscard(n)
		}
		r.r, r.last = r.r+n, -1
		return n, nil
	})
}

func (r *Reader) awaitAndDiscard(n int) (done int, err error) {
	if n < 0 {
		return 0, bufio.ErrNegativeCount
	}
	defer r.leave(r.enter())
	defer r.settle()
	for done < n && err == nil {
		if r.last = -1; r.r == r.w { // like bufio, it reads once even past an error
			r.source.flowing = r.source.flowing || done > 0
			if err = r.fill(anyByte); err != nil {
				break
			}
		}
		if done += len(r.Consume(min(n-done, r.w-r.r))); done < n {
			err = r.takeError()
		}
	}
	return done, err
}

// Read serves the generated method of that name.
func (r *Reader) Read(p []byte) (n int, err error) {
	return inline2(func() (int, error) {
		if len(p) == 0 || !r.HasMoreThan(len(p)) {
			return r.awaitAndRead(p)
		}
		from := r.buf[r.r:][:len(p)]
		r.r, r.last = r.r+len(p), int64(from[len(p)-1])
		return copy(p, from), nil
	})
}

func (r *Reader) awaitAndRead(p []byte) (n int, err error) {
	defer r.leave(r.enter())
	for progress := true; r.r == r.w; {
		switch {
		case len(p) == 0 || r.err != nil:
			return 0, r.takeError()
		case !progress:
			return 0, nil
		case r.readsDirectly(len(p)):
			if progress, err = r.callFlush(); !progress && err == nil {
				return r.readDirectly(p)
			}
		case r.persists():
			err = r.fill(anyByte)
		default:
			progress, err = r.fillOnce(anyByte)
		}
		if err != nil {
			return 0, err
		}
	}
	if n = copy(p, r.buf[r.r:r.w]); n > 0 {
		r.r, r.last = r.r+n, int64(p[n-1])
		r.settle()
	}
	return n, nil
}

// ReadByte serves the generated method of that name.
func (r *Reader) ReadByte() (byte, error) {
	return inline2(func() (byte, error) {
		if !r.HasMoreThan(1) {
			return r.awaitByte()
		}
		c := r.buf[r.r]
		r.r, r.last = r.r+1, int64(c)
		return c, nil
	})
}

func (r *Reader) awaitByte() (byte, error) {
	r.forgetRune()
	p, err := r.AwaitNumber(1)
	if err == nil {
		r.last = int64(p[0])
	}
	return p[0], err
}

// UnreadByte serves the generated method of that name.
func (r *Reader) UnreadByte() error {
	return inline(func() error {
		if r.last < 0 || r.r == 0 || !r.gate.isWide() || r.buf[r.r-1] != byte(r.last) {
			return r.restoreByte()
		}
		r.r, r.last = r.r-1, -1
		return nil
	})
}

// restoreByte is UnreadByte for a byte that is no longer in the buffer.
func (r *Reader) restoreByte() error {
	defer r.leave(r.enter())
	switch {
	case r.last < 0:
		return bufio.ErrInvalidUnreadByte
	case r.r == 0 || r.block == nil:
		r.Prepend([]byte{byte(r.last)})
	default:
		r.buf[r.r-1], r.r, r.last = byte(r.last), r.r-1, -1
	}
	return nil
}

// ReadRune serves the generated method of that name.
func (r *Reader) ReadRune() (c rune, size int, err error) {
	return inlineRune(func() (rune, int, error) {
		if !r.HasMoreThan(utf8.UTFMax) {
			return r.awaitRune()
		}
		if c := r.buf[r.r]; c < utf8.RuneSelf {
			r.r, r.last = r.r+1, int64(c)<<16|1<<8|int64(c)
			return rune(c), 1, nil
		}
		return r.takeRune()
	})
}

func (r *Reader) takeRune() (c rune, size int, _ error) {
	c, size = utf8.DecodeRune(r.buf[r.r:r.w])
	r.r += size
	r.last = int64(c)<<16 | int64(size)<<8 | int64(r.buf[r.r-1])
	return c, size, nil
}

func (r *Reader) awaitRune() (c rune, size int, err error) {
	defer r.leave(r.enter())
	defer r.settle()
	for r.forgetRune(); r.err == nil && !utf8.FullRune(r.buf[r.r:r.w]); {
		if err := r.fill(demand{need: r.w - r.r + 1, limit: utf8.UTFMax}); err != nil {
			return 0, 0, err
		}
	}
	if r.r == r.w {
		return 0, 0, r.takeError()
	}
	return r.takeRune()
}

// forgetRune leaves only the last byte to be unread.
func (r *Reader) forgetRune() { r.last = min(r.last, r.last&0xff) }

// UnreadRune serves the generated method of that name.
func (r *Reader) UnreadRune() error {
	return inline(func() error {
		size := int(r.last >> 8 & 0xff)
		switch {
		case r.last < 0 || size == 0 || r.gate.isShut():
			return bufio.ErrInvalidUnreadRune
		case size <= r.r:
			r.r, r.last = r.r-size, -1
		case size == 1: // its memory has gone back, and it may be no character
			return r.restoreByte()
		default:
			r.Prepend([]byte(string(rune(r.last >> 16))))
		}
		return nil
	})
}
