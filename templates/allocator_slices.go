package templates

import (
	"context"

	"github.com/bufsmith/bufsmith/core"
)

// A SlicePool lends plain slices of a pooled allocator's memory, for code that wants no
// buffer type. It is safe for concurrent use.
type SlicePool struct {
	pool      *core.Pool
	allocator *PooledAllocator // kept from the collector while the pool is in use
}

// HeapSlices returns the allocator's pool of slices in heap memory.
func (a *PooledAllocator) HeapSlices() *SlicePool { return &SlicePool{a.heap.pool, a} }

// DirectSlices returns the allocator's pool of slices in direct memory.
func (a *PooledAllocator) DirectSlices() *SlicePool { return &SlicePool{a.direct.pool, a} }

// Get returns a slice of length n, which the caller must Put back. Its capacity is its
// whole slot, and its content is whatever was there.
func (p *SlicePool) Get(n int) ([]byte, error) { return p.pool.GetSlice(n) }

// GetContext is Get that waits at the cap; see [PooledAllocator.DirectBufferContext].
func (p *SlicePool) GetContext(ctx context.Context, n int) ([]byte, error) {
	return p.pool.GetSliceContext(ctx, n)
}

// Put takes back a slice from Get, and ignores nil. The slice is known by its address,
// so its length and capacity may have changed, as long as the capacity is not 0.
//
// Put panics with [ErrForeign], and leaves the pool as it was, if the slice is not from
// this pool, starts inside one that is, or is not out on loan. A second Put cannot be told
// from a first once Get has lent the same address again.
func (p *SlicePool) Put(s []byte) { p.pool.PutSlice(s) }

// TryPut is Put that returns false where that would panic.
func (p *SlicePool) TryPut(s []byte) bool { return p.pool.TryPutSlice(s) }
