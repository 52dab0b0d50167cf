package main

import "github.com/bufsmith/bufsmith/generated/bytebuf"

// A request is a command's name and its arguments, in a buffer that the parser owns.
type request struct {
	data buffer
	ends []int
}

func (r request) len() int { return len(r.ends) }

func (r request) start(i int) int {
	if i == 0 {
		return 0
	}
	return r.ends[i-1]
}

func (r request) arg(i int) []byte { return r.data.Bytes()[r.start(i):r.ends[i]] }

// keep returns an argument in a buffer that the caller must release. That is a view only if the
// argument is most of a large request. Otherwise it is a copy, or a value of ten bytes could pin
// a buffer of thousands.
func (r request) keep(i int, a *bytebuf.PooledAllocator) (buffer, error) {
	arg := r.arg(i)
	if size := r.data.Capacity(); size > smallRequest && len(arg) > size-size/8 {
		return r.data.RetainedSlice(r.start(i), len(arg)), nil
	}
	b, err := a.DirectBuffer(len(arg))
	if err != nil {
		return b, err
	}
	b.SetBytes(0, arg)
	return b, b.Commit(len(arg))
}
