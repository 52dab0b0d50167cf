//go:build bufsmith_unsafe

package templates

import (
	"unsafe"

	"github.com/bufsmith/bufsmith/core"
)

// TmplBuf is a [ByteBuf] in tmplPooling tmplMemory memory, which it reads by address.
//
// It is one pointer, to be passed by value; copies name the same buffer. The zero
// value names none, and its RefCnt is 0. After the last release a use panics with
// [ErrReleased], but only until a pool reuses the header: from then on it reaches
// another buffer. With -race or -tags bytebuf_debug it always panics.
type TmplBuf struct {
	h *core.Header
}

func newTmplBuf(h *core.Header) TmplBuf { return TmplBuf{h} }

// Release drops a reference and reports whether it was the last, which frees the
// buffer. Any goroutine may call it.
func (b TmplBuf) Release() bool { return b.h.ReleaseCurrent() }

// MemoryAddress returns the address of index 0. It lasts as long as a borrowed slice;
// see [ByteBuf].
func (b TmplBuf) MemoryAddress() unsafe.Pointer {
	return unsafe.Pointer(unsafe.SliceData(b.live().Data))
}

func (b TmplBuf) generation() uint32 { return b.h.CurrentGen() }

// stale reports whether the buffer has been released.
func (b TmplBuf) stale() bool { return !b.h.Live }

// reused reports whether the header's indexes may be those of another buffer. This
// handle cannot tell. Until then they are 0, which stops any access.
func (b TmplBuf) reused() bool { return false }

// at returns the n bytes of a number at index i.
func (b TmplBuf) at(i, n int) []byte {
	p := b.h.Data
	if tmplBoundsChecks {
		if i < 0 || uint(i+n) > uint(len(p)) {
			panic(fault{b.h, i, n, len(p), b.h.Live})
		}
	} else {
		if !b.h.Live {
			panic(fault{h: b.h})
		}
	}
	return (*[8]byte)(unsafe.Add(unsafe.Pointer(unsafe.SliceData(p)), i))[:n:n]
}

// byteAt is at for one byte, which needs less checking.
func (b TmplBuf) byteAt(i int) *byte {
	p := b.h.Data
	if tmplBoundsChecks {
		if uint(i) >= uint(len(p)) {
			panic(fault{b.h, i, 1, len(p), b.h.Live})
		}
	} else {
		if !b.h.Live {
			panic(fault{h: b.h})
		}
	}
	return (*byte)(unsafe.Add(unsafe.Pointer(unsafe.SliceData(p)), i))
}

// number is at for a range that is known to be good.
func (b TmplBuf) number(i, n int) []byte {
	return (*[8]byte)(unsafe.Add(unsafe.Pointer(unsafe.SliceData(b.h.Data)), i))[:n:n]
}
