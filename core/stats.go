package core

// Stats is a snapshot of an allocator. It is exact if nothing allocates or releases
// while it is taken. Otherwise each figure may be off by what was under way.
type Stats struct{ Heap, Direct MemoryStats }

// MemoryStats describes one kind of memory.
type MemoryStats struct {
	LiveBuffers, LiveBytes int64 // slots that users hold, and their size; views add none
	CachedBytes            int64 // free slots in caches
	TransferBytes          int64 // free slots in batches that wait between caches
	ReservedBytes          int64 // chunks and huge blocks now held, less the free pages that the cap has taken back
	SpareBytes             int64 // the part of that in empty chunks and freed huge blocks
	Classes                []ClassStats
	Arenas                 []ArenaStats

	Waiters  int64 // calls that are waiting at the cap
	Refusals int64 // requests that have failed with ErrOutOfMemory
}

// Usage is the totals of an allocator. It is exact on the same terms as Stats.
type Usage struct{ Heap, Direct MemoryUsage }

// MemoryUsage has the totals of MemoryStats, under the same names, and one more.
type MemoryUsage struct {
	LiveBuffers, LiveBytes, CachedBytes, TransferBytes, ReservedBytes, SpareBytes, Waiters, Refusals int64

	ResidentBytes int64 // pages that have been handed out and have not gone back to the system since: at most this is in memory
}

// ArenaTotals are the sums over the arenas of both kinds of memory, for an exporter of metrics.
type ArenaTotals struct{ Heap, Direct MemoryArenaTotals }

// MemoryArenaTotals adds up the ArenaStats of one kind of memory.
type MemoryArenaTotals struct {
	Tiny, Small, Normal, Huge Counts

	Caches int
	Chunks map[string]int // by the name of their chunk list, or "spare"
}

// ClassStats describes one size class, over all arenas.
type ClassStats struct {
	Size                   int
	Live, Cached, Transfer int64 // slots
}

// ArenaStats describes one arena.
type ArenaStats struct {
	Tiny, Small, Normal, Huge Counts

	Caches       int // bound to the arena
	ChunkLists   []ChunkListStats
	SpareChunks  int
	Subpages     []SubpageStats // those with a free slot, by class and then newest first
	FullSubpages int

	ActiveBytes int64 // the chunks in its chunk lists, whole, and HugeBytes
	HugeBytes   int64 // the huge slots that users hold
}

// Counts are the slots that have left an arena and come back. A cache hit is neither,
// and a slot in a cache or a transfer is active.
type Counts struct{ Allocations, Frees, Active int64 }

// ChunkListStats describes the chunks whose usage is within a range.
type ChunkListStats struct {
	Name               string
	MinUsage, MaxUsage int          // percent
	Chunks             []ChunkStats // newest first
}

// ChunkStats describes one chunk.
type ChunkStats struct {
	Usage            int // percent
	Bytes, FreeBytes int
	Runs             []RunStats // in order of address; only in a memory map
}

// RunStats describes neighbouring pages that are used alike.
type RunStats struct {
	Pages    int
	SlotSize int  // 0 if the pages are free
	Subpage  bool // the pages are one subpage, and not one slot
	Resident bool // free pages that have not yet been idle for the timeout
}

// SubpageStats describes one subpage.
type SubpageStats struct{ SlotSize, Slots, FreeSlots int }
