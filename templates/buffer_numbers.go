package templates

// The accessor matrix is made of these methods, arranged for the inliner. Its budget is
// 80, and it charges 57 for a call, or the whole cost of a callee that it can inline.
// But a call of a function parameter costs 17, and still inlines once the argument is
// known. So each step is passed in, and none is charged for the next.

// read consumes a number of n bytes. It returns short if there are fewer.
func (b TmplBuf) read(n int, load loader, short *error, try func(TmplBuf, int, loader, *error) (uint64, error)) (uint64, error) {
	return try(b, n, load, short)
}

func (b TmplBuf) tryRead(n int, load loader, short *error) (uint64, error) {
	if b.stale() {
		panic(fault{h: b.h})
	}
	r := int(b.h.R)
	if int(b.h.W)-r < n {
		return 0, *short
	}
	b.h.R += uint32(n)
	return load(b.number(r, n)), nil
}

// write appends a number of n bytes.
func (b TmplBuf) write(n int, v uint64, store storer, try func(TmplBuf, int, uint64, storer) bool, grow func(TmplBuf, int, uint64, storer) error) error {
	if try(b, n, v, store) {
		return nil
	}
	return grow(b, n, v, store)
}

func (b TmplBuf) tryWrite(n int, v uint64, store storer) bool {
	w := int(b.h.W)
	if b.reused() || w > len(b.h.Data)-n || b.h.Sealed {
		return false
	}
	store(b.number(w, n), v)
	b.h.W = uint32(w + n)
	return true
}

//go:noinline
func (b TmplBuf) growAndWrite(n int, v uint64, store storer) error {
	err := b.EnsureWritable(n)
	if err == nil {
		b.tryWrite(n, v, store)
	}
	return err
}
