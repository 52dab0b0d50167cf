package templates

// RetainedSlice returns a view of n bytes from index i, all readable. It panics if that
// is out of range.
//
// A view shares the bytes, but has indexes and a count of its own. The caller must
// release it, before or after b, and it keeps the memory alive until then. It cannot
// grow. If b moves, as it does to grow, to discard or to write over bytes again, the view
// keeps the old bytes.
func (b TmplBuf) RetainedSlice(i, n int) TmplBuf {
	checkRange(i, n, b.Capacity())
	v := b.view(i, n)
	v.h.SetIndexes(0, n)
	return v
}

// ReadRetainedSlice consumes n bytes and returns a view of them, which the caller must
// release. It returns [io.ErrUnexpectedEOF] if there are fewer.
func (b TmplBuf) ReadRetainedSlice(n int) (view TmplBuf, err error) {
	if err = b.Skip(n); err == nil {
		view = b.RetainedSlice(b.h.Reader()-n, n)
	}
	return view, err
}

// RetainedDuplicate returns a view of the whole buffer that starts with the same indexes
// and marks. The caller must release it.
func (b TmplBuf) RetainedDuplicate() TmplBuf {
	v := b.RetainedSlice(0, b.Capacity())
	v.seek(b.h.Reader(), b.h.Writer())
	v.h.SetMarks(b.h.Marks())
	return v
}

// Copy returns a new buffer from the same allocator that holds the readable bytes. It
// consumes nothing, and the caller must release the copy.
func (b TmplBuf) Copy() (TmplBuf, error) {
	n := b.ReadableBytes()
	c, err := b.sibling(n)
	if err == nil {
		b.GetBytes(b.h.Reader(), c.room()[:n])
		c.h.SetIndexes(0, n)
	}
	return c, err
}

func (b TmplBuf) sliceAsByteBuf(i, n int) ByteBuf { return b.RetainedSlice(i, n) }
func (b TmplBuf) duplicateAsByteBuf() ByteBuf     { return b.RetainedDuplicate() }
func (b TmplBuf) copyAsByteBuf() (ByteBuf, error) { return asByteBuf(b.Copy()) }
