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
// whole slot, and its content is whatever was there. Unlike a buffer, it may be larger than 2 GiB.
func (p *SlicePool) Get(n int) ([]byte, error) { return p.pool.GetSlice(n) }

// GetZeroed is Get whose bytes, up to the capacity, are zero. It does not touch pages that are zero already, so a large
// slice takes up memory only as it is written.
func (p *SlicePool) GetZeroed(n int) ([]byte, error) { return p.pool.GetZeroedSlice(n) }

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

// Resize returns a slice of length n that starts with the bytes of s, as many as fit. It stays in place when it can, and
// otherwise puts s back. It also moves a slice that would fill only half of its slot, if there is memory for that, so
// shrinking gives memory back and never fails. Added bytes are not zeroed. A nil s is Get.
//
// With an error it returns s, which is unchanged and still on loan. It panics where Put would.
func (p *SlicePool) Resize(s []byte, n int) ([]byte, error) { return p.pool.ResizeSlice(s, n) }

// SizeOf returns the capacity of the slice on loan that starts where s does, or 0 if there is none. As for Put,
// the capacity of s itself must not be 0.
func (p *SlicePool) SizeOf(s []byte) int { return p.pool.SliceSize(s) }

// Compact returns s, or else a copy in a fuller subpage, having put s back. The result has the length of s and the same
// capacity as its slot. A store calls it on its values, a few at a time, so that the memory between them can go back.
//
// It never takes more memory and never fails. Like Put, it needs the slice to itself, ignores nil, and panics on a
// slice that is not on loan.
func (p *SlicePool) Compact(s []byte) []byte { return p.pool.CompactSlice(s) }
