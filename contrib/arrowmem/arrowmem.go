// Package arrowmem keeps Apache Arrow's buffers in pooled direct memory.
//
//	builder := array.NewInt64Builder(arrowmem.New(bytebuf.Default()))
//
// The collector does not free that memory, so every Arrow object must be released. A string or
// a slice from an array, such as Value returns, lies in that memory and ends with the array's Release:
// clone what you keep. Parquet's bloom filters have no Release, and only the collector frees them, so
// they count as live until it has run.
package arrowmem

import (
	"bytes"
	"fmt"
	"math"
	"slices"

	"github.com/apache/arrow-go/v18/arrow/memory"
)

const alignment = 64

// A SlicePool is what DirectSlices returns, in any generated package.
type SlicePool interface {
	Get(n int) ([]byte, error)
	Put(s []byte)
}

// New returns an Arrow allocator on the pooled allocator of any generated package. Its
// memory is zeroed and aligned to 64 bytes, whatever Config.Alignment is. Any goroutine may
// call it, a finalizer too.
//
// Arrow's interface has no errors. So it panics with the allocator's, such as ErrOutOfMemory. [NewWithFallback] does not.
func New[P SlicePool](a interface{ DirectSlices() P }) memory.Allocator {
	return allocator{heapOf(a.DirectSlices())}
}

// A heap is a SlicePool with calloc and realloc.
type heap interface {
	GetZeroed(n int) ([]byte, error)
	Resize(s []byte, n int) ([]byte, error)
	Put(s []byte)
}

func heapOf(p SlicePool) heap {
	if h, ok := p.(heap); ok {
		return h
	}
	return plainHeap{p}
}

type allocator struct{ heap heap }

// padded returns a size whose slot is aligned.
func padded(size int) int {
	if size < 0 || size > math.MaxInt-alignment {
		return size
	}
	return (size + alignment - 1) &^ (alignment - 1)
}

func granted(s []byte, err error, size int) []byte {
	if err != nil {
		panic(fmt.Errorf("arrowmem: allocating %d bytes: %w", size, err))
	}
	return s[:size]
}

func (a allocator) Allocate(size int) []byte {
	if size == 0 {
		return []byte{}
	}
	s, err := a.heap.GetZeroed(padded(size))
	return granted(s, err, size)
}

func (a allocator) Reallocate(size int, b []byte) []byte {
	if size == 0 || cap(b) == 0 {
		a.Free(b)
		return a.Allocate(size)
	}
	s, err := a.heap.Resize(b, padded(size))
	s = granted(s, err, size)
	zero(s[min(len(b), size):])
	return s
}

var zeros [4096]byte

// zero clears s, but writes to no page that is zero already. A builder that has doubled leaves much of its memory unused.
func zero(s []byte) {
	for piece := range slices.Chunk(s, len(zeros)) {
		if !bytes.Equal(piece, zeros[:len(piece)]) {
			clear(piece)
		}
	}
}

func (a allocator) Free(b []byte) {
	if cap(b) > 0 {
		a.heap.Put(b)
	}
}
