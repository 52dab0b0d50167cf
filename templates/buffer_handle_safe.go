//go:build !bufsmith_unsafe

package templates

import "github.com/bufsmith/bufsmith/core"

// TmplBuf is a [ByteBuf] in tmplPooling tmplMemory memory.
//
// It is a small handle, to be passed by value; copies name the same buffer. The zero
// value names none, and its RefCnt is 0. After the last release every use panics with
// [ErrReleased], even when the memory has gone to another buffer.
type TmplBuf struct {
	h   *core.Header
	gen uint32 // equal to h.Gen until the last release
}

func newTmplBuf(h *core.Header) TmplBuf { return TmplBuf{h, h.Gen} }

// Release drops a reference and reports whether it was the last, which frees the
// buffer. Any goroutine may call it.
func (b TmplBuf) Release() bool { return b.h.Release(b.gen) }

func (b TmplBuf) generation() uint32 { return b.gen }

// stale reports whether the buffer has been released.
func (b TmplBuf) stale() bool { return b.h.Gen != b.gen }

// reused reports whether the header's indexes may be those of another buffer.
func (b TmplBuf) reused() bool { return b.h.Gen != b.gen }

// at returns the n bytes of a number at index i.
func (b TmplBuf) at(i, n int) []byte {
	p := b.h.Data
	if b.h.Gen != b.gen || i < 0 || i > len(p)-n {
		panic(fault{b.h, i, n, len(p), b.h.Gen == b.gen})
	}
	return p[i : i+n]
}

// byteAt is at for one byte, which needs less checking.
func (b TmplBuf) byteAt(i int) *byte {
	if b.h.Gen != b.gen || uint(i) >= uint(len(b.h.Data)) {
		panic(fault{b.h, i, 1, len(b.h.Data), b.h.Gen == b.gen})
	}
	return &b.h.Data[i]
}

// number is at for a range that is known to be good.
func (b TmplBuf) number(i, n int) []byte { return b.h.Data[i:][:n] }
