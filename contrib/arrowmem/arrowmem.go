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
	"fmt"
	"math"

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
// Arrow's interface has no errors. So it panics with the allocator's, such as ErrOutOfMemory,
// or ErrTooLarge for 2 GiB and more. [NewWithFallback] does not.
func New[P SlicePool](a interface{ DirectSlices() P }) memory.Allocator {
	return allocator{a.DirectSlices()}
}

type allocator struct{ slices SlicePool }

func (a allocator) Allocate(size int) []byte { return a.Reallocate(size, nil) }

func (a allocator) Reallocate(size int, b []byte) []byte {
	if size > cap(b)/2 && size <= cap(b) {
		clear(b[min(len(b), size):size])
		return b[:size]
	}
	next := a.get(size)
	clear(next[copy(next, b):])
	freed := false
	defer func() {
		if !freed { // b was not ours
			a.Free(next)
		}
	}()
	a.Free(b)
	freed = true
	return next
}

func (a allocator) get(size int) []byte {
	if size == 0 {
		return []byte{}
	}
	// A slot whose size is a multiple of the alignment is aligned.
	padded := size
	if size > 0 && size <= math.MaxInt32-alignment {
		padded = (size + alignment - 1) &^ (alignment - 1)
	}
	s, err := a.slices.Get(padded)
	if err != nil {
		panic(fmt.Errorf("arrowmem: allocating %d bytes: %w", size, err))
	}
	return s[:size]
}

func (a allocator) Free(b []byte) {
	if cap(b) > 0 {
		a.slices.Put(b)
	}
}
