package promstats

import "github.com/bufsmith/bufsmith/core"

// fromStats is a totaller for an allocator that has only Stats.
type fromStats struct{ Allocator }

func (a fromStats) Usage() core.Usage {
	s := a.Stats()
	return core.Usage{Heap: usageOf(s.Heap), Direct: usageOf(s.Direct)}
}

func usageOf(m core.MemoryStats) core.MemoryUsage {
	return core.MemoryUsage{
		LiveBuffers: m.LiveBuffers, LiveBytes: m.LiveBytes, CachedBytes: m.CachedBytes, TransferBytes: m.TransferBytes,
		ReservedBytes: m.ReservedBytes, SpareBytes: m.SpareBytes, Waiters: m.Waiters, Refusals: m.Refusals,
	}
}

func (a fromStats) ArenaTotals() core.ArenaTotals {
	s := a.Stats()
	return core.ArenaTotals{Heap: sum(s.Heap.Arenas), Direct: sum(s.Direct.Arenas)}
}

func sum(arenas []core.ArenaStats) core.MemoryArenaTotals {
	t := core.MemoryArenaTotals{Chunks: make(map[string]int)}
	for _, a := range arenas {
		t.Caches += a.Caches
		t.Chunks["spare"] += a.SpareChunks
		for _, l := range a.ChunkLists {
			t.Chunks[l.Name] += len(l.Chunks)
		}
		for total, n := range map[*core.Counts]core.Counts{&t.Tiny: a.Tiny, &t.Small: a.Small, &t.Normal: a.Normal, &t.Huge: a.Huge} {
			total.Allocations += n.Allocations
			total.Frees += n.Frees
		}
	}
	return t
}
