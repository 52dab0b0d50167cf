package arrowmem

// A plainHeap makes a heap of a pool that has only Get and Put, as in a package from an earlier release of the generator.
type plainHeap struct{ SlicePool }

func (h plainHeap) GetZeroed(n int) ([]byte, error) {
	s, err := h.Get(n)
	zero(s)
	return s, err
}

func (h plainHeap) Resize(s []byte, n int) ([]byte, error) {
	if n > cap(s)/2 && n <= cap(s) {
		return s[:n], nil
	}
	next, err := h.Get(n)
	if err != nil {
		return s, err
	}
	copy(next, s)
	moved := false
	defer func() {
		if !moved { // s was not the pool's
			h.Put(next)
		}
	}()
	h.Put(s)
	moved = true
	return next, nil
}
