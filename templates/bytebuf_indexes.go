package templates

// MaxCapacity returns the capacity that the buffer may grow to. It starts at
// math.MaxInt32, or for a view at its capacity.
func (b TmplBuf) MaxCapacity() int { return b.live().Max() }

// SetMaxCapacity limits growth to n bytes, which is at least the capacity.
func (b TmplBuf) SetMaxCapacity(n int) error { return b.live().SetMaxCapacity(n, b.Capacity()) }

// ReaderIndex returns the index of the next byte to read.
func (b TmplBuf) ReaderIndex() int { return b.live().Reader() }

// WriterIndex returns the index of the next byte to write.
func (b TmplBuf) WriterIndex() int { return b.live().Writer() }

// ReadableBytes returns the writer index minus the reader index.
func (b TmplBuf) ReadableBytes() int { return b.live().Readable() }

// WritableBytes returns the capacity minus the writer index.
func (b TmplBuf) WritableBytes() int { return b.Capacity() - b.h.Writer() }

// MaxWritableBytes returns the maximum capacity minus the writer index.
func (b TmplBuf) MaxWritableBytes() int { return b.live().Max() - b.h.Writer() }

// IsReadable reports whether there is a byte to read.
func (b TmplBuf) IsReadable() bool { return b.ReadableBytes() > 0 }

// IsWritable reports whether a byte can be written without growing.
func (b TmplBuf) IsWritable() bool { return b.WritableBytes() > 0 }

// SetReaderIndex moves the reader index to i, from 0 to the writer index.
func (b TmplBuf) SetReaderIndex(i int) error {
	return inline(func() error {
		h := b.live()
		if uint(i) > uint(h.W) {
			return badIndexes(i, h.Writer(), b.Capacity())
		}
		h.R = uint32(i)
		return nil
	})
}

// SetWriterIndex moves the writer index to i, from the reader index to the capacity.
func (b TmplBuf) SetWriterIndex(i int) error { return b.SetIndex(b.ReaderIndex(), i) }

// SetIndex sets both indexes, with 0 ≤ r ≤ w ≤ capacity.
func (b TmplBuf) SetIndex(r, w int) error {
	if capacity := b.Capacity(); r < 0 || r > w || w > capacity {
		return badIndexes(r, w, capacity)
	}
	b.seek(r, w)
	return nil
}

// seek moves the indexes over bytes that stay where they are.
func (b TmplBuf) seek(r, w int) {
	if w < b.h.Writer() {
		b.rewind(w)
	}
	b.h.SetIndexes(r, w)
}

// MarkReaderIndex remembers the reader index. The mark starts at 0.
func (b TmplBuf) MarkReaderIndex() {
	inline0(func() {
		_, w := b.live().Marks()
		b.h.SetMarks(b.h.Reader(), w)
	})
}

// MarkWriterIndex remembers the writer index. The mark starts at 0.
func (b TmplBuf) MarkWriterIndex() {
	r, _ := b.live().Marks()
	b.h.SetMarks(r, b.h.Writer())
}

// ResetReaderIndex moves the reader index to its mark.
func (b TmplBuf) ResetReaderIndex() error {
	return inlineOuter(func() error {
		r, _ := b.live().Marks()
		return b.SetReaderIndex(r)
	})
}

// ResetWriterIndex moves the writer index to its mark.
func (b TmplBuf) ResetWriterIndex() error {
	_, w := b.live().Marks()
	return b.SetWriterIndex(w)
}

// Clear sets both indexes to 0. It leaves the bytes and the marks.
func (b TmplBuf) Clear() {
	inline0(func() {
		h := b.live()
		if h.W > 0 {
			b.rewind(0)
		}
		h.SetIndexes(0, 0)
	})
}

// DiscardReadBytes moves the readable bytes to index 0, and lowers the indexes and
// marks to match. Views, and composites that the buffer is part of, keep their bytes.
func (b TmplBuf) DiscardReadBytes() {
	if h := b.live(); h.Reader() > 0 {
		b.discard(h.Reader())
		lowerIndexes(h, 0, h.Reader())
	}
}

// DiscardSomeReadBytes is DiscardReadBytes when that pays: if nothing is readable, or
// half the capacity has been read. Otherwise a composite with an appended part still
// releases the parts that have been read.
func (b TmplBuf) DiscardSomeReadBytes() {
	if h := b.live(); h.Reader() == h.Writer() || h.Reader() >= b.Capacity()/2 {
		b.DiscardReadBytes()
	} else {
		b.discardCheaply()
	}
}
