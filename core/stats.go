package core

import (
	"cmp"
	"slices"
)

// Stats is a snapshot of an allocator. It is exact if nothing allocates or releases
// while it is taken. Otherwise each figure may be off by what was under way.
type Stats struct{ Heap, Direct MemoryStats }

// MemoryStats describes one kind of memory.
type MemoryStats struct {
	LiveBuffers, LiveBytes int64 // slots that users hold, and their size; views add none
	CachedBytes            int64 // free slots in caches
	TransferBytes          int64 // free slots in batches that wait between caches
	ReservedBytes          int64 // chunks and huge blocks now held
	SpareBytes             int64 // the part of that in empty chunks outside the chunk lists
	Classes                []ClassStats
	Arenas                 []ArenaStats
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

// Stats returns a snapshot.
func (a *Allocator) Stats() Stats { return Stats{a.Heap.stats(false), a.Direct.stats(false)} }

// MemoryMap returns a snapshot with the runs of each chunk.
func (a *Allocator) MemoryMap() Stats { return Stats{a.Heap.stats(true), a.Direct.stats(true)} }

func (p *Pool) stats(runs bool) MemoryStats {
	// Slots that the scavenger is moving would be counted as live, in a program that is quiet.
	p.reclaiming.Lock()
	defer p.reclaiming.Unlock()
	var m MemoryStats
	active := make([]int64, len(p.geometry.Classes))
	for _, a := range p.arenas {
		s, hugeBytes := a.stats(active, runs)
		m.Arenas = append(m.Arenas, s)
		m.LiveBuffers += s.Huge.Active
		m.LiveBytes += hugeBytes
		m.SpareBytes += int64(s.SpareChunks) * int64(p.geometry.chunkSize())
	}
	cached := p.cachedSlots()
	for class, sc := range p.geometry.Classes {
		c := ClassStats{Size: sc.Size, Cached: min(cached[class], active[class])}
		for _, a := range p.arenas {
			c.Transfer += int64(a.transfer.shelves[class].len())
		}
		c.Transfer = min(c.Transfer, active[class]-c.Cached)
		c.Live = active[class] - c.Cached - c.Transfer
		m.Classes = append(m.Classes, c)
		m.LiveBuffers += c.Live
		m.LiveBytes += c.Live * int64(c.Size)
		m.CachedBytes += c.Cached * int64(c.Size)
		m.TransferBytes += c.Transfer * int64(c.Size)
	}
	m.ReservedBytes = max(p.memory.reserved.Load(), 0)
	return m
}

func (p *Pool) cachedSlots() (slots [numStocks]int64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for c := range p.caches {
		for class, n := range c.census().slots {
			slots[class] += int64(n)
		}
	}
	return slots
}

// Stats returns a snapshot of the arena.
func (a *Arena) Stats() ArenaStats {
	s, _ := a.stats(make([]int64, len(a.bins)), false)
	return s
}

// stats also adds the arena's active slots to active, by class.
func (a *Arena) stats(active []int64, runs bool) (s ArenaStats, hugeBytes int64) {
	p := a.pool
	byKind := [...]*Counts{Tiny: &s.Tiny, Small: &s.Small, Normal: &s.Normal}
	for class, sc := range p.geometry.Classes {
		b := &a.bins[class]
		mu := &b.mu
		if sc.Kind == Normal {
			mu = &a.mu
		}
		mu.Lock()
		byKind[sc.Kind].add(b.allocs, b.frees)
		active[class] += b.allocs - b.frees
		s.FullSubpages += b.subpages
		for sub := b.head; sub != nil; sub = sub.next {
			s.Subpages = append(s.Subpages, SubpageStats{sc.Size, int(sub.slots), int(sub.avail)})
			s.FullSubpages--
		}
		mu.Unlock()
	}

	p.mu.Lock()
	s.Caches = a.caches
	p.mu.Unlock()

	a.mu.Lock()
	defer a.mu.Unlock()
	s.Huge.add(a.hugeAllocs, a.hugeFrees)
	s.SpareChunks = len(a.spare)
	if p.pooled {
		for id := range a.lists {
			s.ChunkLists = append(s.ChunkLists, a.lists[id].stats(&p.geometry, runs))
		}
	}
	return s, a.hugeBytes
}

func (c *Counts) add(allocs, frees int64) {
	c.Allocations += allocs
	c.Frees += frees
	c.Active += allocs - frees
}

func (l *chunkList) stats(g *Geometry, runs bool) ChunkListStats {
	b := listBounds[l.id]
	s := ChunkListStats{Name: b.name, MinUsage: b.min, MaxUsage: min(b.max, 100)}
	for _, c := range slices.Backward(l.chunks) {
		if c == nil {
			continue
		}
		cs := ChunkStats{Usage: c.usage(), Bytes: g.chunkSize(), FreeBytes: c.free * g.PageSize}
		if runs {
			cs.Runs = c.runs(g)
		}
		s.Chunks = append(s.Chunks, cs)
	}
	return s
}

func (c *chunk) runs(g *Geometry) (runs []RunStats) {
	for page := 0; page < len(c.spans); {
		r := RunStats{Pages: 1, Resident: c.resident(page)}
		if s := c.spans[page]; s != nil {
			sc := g.Classes[s.class]
			r = RunStats{Pages: s.pages, SlotSize: sc.Size, Subpage: sc.Kind != Normal}
		}
		page += r.Pages
		if n := len(runs) - 1; n >= 0 && cmp.Or(r.SlotSize, runs[n].SlotSize) == 0 && runs[n].Resident == r.Resident {
			runs[n].Pages++
		} else {
			runs = append(runs, r)
		}
	}
	return runs
}
