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
// At the cap, and for 2 GiB or more, it takes memory from the Go heap, so the cap no longer bounds all
// that Arrow holds. Free leaves any slice that is not the pool's to the collector.
func NewWithFallback[P TrySlicePool](a interface{ DirectSlices() P }) *Fallback {
	s := &spill{pool: a.DirectSlices()}
	return &Fallback{allocator{s}, s}
}

// Fallbacks returns how many allocations have gone to the Go heap.
func (f *Fallback) Fallbacks() int64 { return f.spill.count.Load() }

// A spill is a pool that overflows into the Go heap.
type spill struct {
	pool  TrySlicePool
	count atomic.Int64
}

func (s *spill) Get(n int) ([]byte, error) {
	p, err := s.pool.Get(n)
	if errors.Is(err, core.ErrOutOfMemory) || errors.Is(err, core.ErrTooLarge) {
		s.count.Add(1)
		return memory.NewGoAllocator().Allocate(n), nil
	}
	return p, err
}

func (s *spill) Put(p []byte) { s.pool.TryPut(p) }
