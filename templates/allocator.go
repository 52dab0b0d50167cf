package templates

import (
	"github.com/bufsmith/bufsmith/core"
	"github.com/bufsmith/bufsmith/core/stream"
)

// TmplAllocator makes tmplPooling buffers. It is safe for concurrent use.
//
// A pooled buffer reuses memory, which is not zeroed unless Config.ZeroOnRelease is set.
// An unpooled one gets zeroed memory of its own and gives it back on release.
type TmplAllocator struct {
	heap   HeapArena
	direct DirectArena
	tmplArenaField
	core         *core.Allocator
	preferDirect bool
	streams      stream.Supply
}

// NewTmplAllocator returns an allocator, or an error that names a bad field of c. It
// reserves no memory before the first allocation.
func NewTmplAllocator(c Config) (*TmplAllocator, error) {
	a, err := core.NewAllocator(core.Spec{
		Geometry: geometry(),
		Pooled:   tmplPooled,
		Heap:     HeapArena{}.source(),
		Direct:   DirectArena{}.source(),
	}, c)
	if err != nil {
		return nil, err
	}
	return &TmplAllocator{heap: HeapArena{pool: a.Heap}, direct: DirectArena{pool: a.Direct}, core: a, preferDirect: c.PreferDirect, streams: stream.Supply{Pool: a.Direct}}, nil
}

// Buffer returns a Safe heap buffer, or a direct one if Config.PreferDirect is set. The
// caller must release it.
func (a *TmplAllocator) Buffer(capacity int) (ByteBuf, error) {
	if a.preferDirect {
		return asByteBuf(a.DirectBuffer(capacity))
	}
	return asByteBuf(a.HeapBuffer(capacity))
}

// IOBuffer returns a Safe buffer for I/O: a direct one where the platform has such
// memory. The caller must release it.
func (a *TmplAllocator) IOBuffer(capacity int) (ByteBuf, error) {
	if core.HasDirectMemory {
		return asByteBuf(a.DirectBuffer(capacity))
	}
	return asByteBuf(a.HeapBuffer(capacity))
}

// CompositeBuffer returns an empty composite, which the caller must release. It grows in
// the kind of memory that Buffer uses.
func (a *TmplAllocator) CompositeBuffer() *CompositeByteBuf {
	parts := a.heap.pool
	if a.preferDirect {
		parts = a.direct.pool
	}
	return newComposite(a.direct.pool, parts, a.preferDirect)
}

// Stats returns a snapshot of the allocator. It may be called at any time, and is exact
// when nothing allocates or releases meanwhile.
func (a *TmplAllocator) Stats() Stats { return a.core.Stats() }

// Usage returns the totals alone. Its cost does not depend on how much memory there is, so it suits a scrape.
func (a *TmplAllocator) Usage() Usage { return a.core.Usage() }

// ArenaTotals adds up the counts that Stats gives for each arena. It is for exporters of metrics, and costs as little as Usage.
func (a *TmplAllocator) ArenaTotals() core.ArenaTotals { return a.core.ArenaTotals() }

// MemoryMap is Stats with the runs of pages in each chunk, which take longer to list.
func (a *TmplAllocator) MemoryMap() Stats { return a.core.MemoryMap() }

// Unreleased returns the live buffers and slices that the leak detector watches, by allocating stack.
// With [LeakParanoid] that is all of them, except unpooled heap buffers.
func (a *TmplAllocator) Unreleased() []Leak { return a.core.Unreleased() }

// Trim gives back all the memory that no buffer holds. It leaves an open [Cache] alone.
// It may stop the world for a moment, so it is not for a hot path.
func (a *TmplAllocator) Trim() { a.core.Trim() }

// Close gives back everything; allocation then fails with [ErrClosed]. While a buffer is
// live or an open [Cache] holds memory, it returns [ErrInUse] and the allocator stays open.
// Either way, every call that is waiting for memory fails with ErrClosed.
func (a *TmplAllocator) Close() error { return a.core.Close() }
