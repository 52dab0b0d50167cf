package arrowmem

import (
	"errors"
	"sync/atomic"

	"github.com/apache/arrow-go/v18/arrow/memory"

	"github.com/bufsmith/bufsmith/core"
)

// A TrySlicePool is a [SlicePool] that can tell its own slices from others. A package that was generated
// without TryPut must be generated again.
type TrySlicePool interface {
	SlicePool
	TryPut(s []byte) bool
}

// A Fallback is an Arrow allocator that uses the Go heap for what the pool refuses.
type Fallback struct {
	allocator
	spill *spill
}

// NewWithFallback is [New] for code that cannot recover from a panic, such as pqarrow's own goroutines.
// At the cap it takes memory from the Go heap, so the cap no longer bounds all that Arrow holds. Free leaves
// any slice that is not the pool's to the collector.
func NewWithFallback[P TrySlicePool](a interface{ DirectSlices() P }) *Fallback {
	s := &spill{pool: a.DirectSlices()}
	s.heap = heapOf(s.pool)
	return &Fallback{allocator{s}, s}
}

// Fallbacks returns how many allocations have gone to the Go heap.
func (f *Fallback) Fallbacks() int64 { return f.spill.count.Load() }

// A spill is a heap that overflows into the Go heap.
type spill struct {
	pool  TrySlicePool
	heap  heap // the same pool
	count atomic.Int64
}

func refused(err error) bool {
	return errors.Is(err, core.ErrOutOfMemory) || errors.Is(err, core.ErrTooLarge)
}

func (s *spill) GetZeroed(n int) ([]byte, error) {
	p, err := s.heap.GetZeroed(n)
	if refused(err) {
		s.count.Add(1)
		return memory.NewGoAllocator().Allocate(n), nil
	}
	return p, err
}

func (s *spill) Resize(p []byte, n int) ([]byte, error) {
	if sized, ok := s.pool.(interface{ SizeOf([]byte) int }); ok && sized.SizeOf(p) > 0 {
		if next, err := s.heap.Resize(p, n); !refused(err) {
			return next, err
		}
	} else if n > cap(p)/2 && n <= cap(p) {
		return p[:n], nil
	}
	next, err := s.GetZeroed(n)
	if err != nil {
		return p, err
	}
	copy(next, p)
	s.Put(p)
	return next, nil
}

func (s *spill) Put(p []byte) { s.pool.TryPut(p) }
