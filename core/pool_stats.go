package core

import "github.com/bufsmith/bufsmith/core/internal/arena"

// An Arena is a set of chunks under one lock, and the subpages cut from them.
type Arena struct {
	pool  *Pool
	depot *depot
}

// Arenas returns the pool's arenas.
func (p *Pool) Arenas() (arenas []*Arena) {
	for _, d := range p.depots.all {
		arenas = append(arenas, &Arena{p, d})
	}
	return arenas
}

// Stats returns a snapshot of the arena.
func (a *Arena) Stats() ArenaStats { return a.pool.arenaStats(a.depot, a.depot.arena.Stats(false)) }

func (p *Pool) stats(runs bool) MemoryStats {
	// Slots that the scavenger is moving would be counted as live, in a program that is quiet.
	p.scavenger.sweeping.Lock()
	defer p.scavenger.sweeping.Unlock()
	g := &p.group.Geometry
	m := MemoryStats{SpareBytes: p.group.SpareBlockBytes()}
	var active, waiting [numStocks]int64
	for _, d := range p.depots.all {
		s := d.arena.Stats(runs)
		m.Arenas = append(m.Arenas, p.arenaStats(d, s))
		m.LiveBuffers += s.Huge.Allocations - s.Huge.Frees
		m.LiveBytes += s.HugeBytes
		m.SpareBytes += s.SpareBytes
		for class, n := range s.Classes {
			active[class] += n.Allocations - n.Frees
			waiting[class] += int64(d.transfer[class].len())
		}
	}
	cached := p.caches.cachedSlots()
	for class, sc := range g.Classes {
		c := ClassStats{Size: sc.Size, Cached: min(cached[class], active[class])}
		c.Transfer = min(waiting[class], active[class]-c.Cached)
		c.Live = active[class] - c.Cached - c.Transfer
		m.Classes = append(m.Classes, c)
		m.LiveBuffers += c.Live
		m.LiveBytes += c.Live * int64(c.Size)
		m.CachedBytes += c.Cached * int64(c.Size)
		m.TransferBytes += c.Transfer * int64(c.Size)
	}
	m.ReservedBytes = p.group.Budget.Reserved()
	m.Waiters, m.Refusals = int64(p.queue().Len()), p.refusals.Load()
	return m
}

// liveBytes is the LiveBytes of stats, in a time that does not depend on the size of the pool.
func (p *Pool) liveBytes() int64 {
	inSlots, cached := p.group.SlotBytes(), p.caches.cachedSlots()
	for _, d := range p.depots.all {
		for class := 0; class < len(d.transfer) && d.weight.Load() > 0; class++ {
			cached[class] += int64(d.transfer[class].len())
		}
	}
	for class, sc := range p.group.Geometry.Classes {
		inSlots -= cached[class] * int64(sc.Size)
	}
	return max(inSlots, 0) + p.group.HugeBytes()
}

func (p *Pool) arenaStats(d *depot, low arena.Stats) ArenaStats {
	g := &p.group.Geometry
	s := ArenaStats{Caches: int(d.caches.Load()), SpareChunks: low.SpareChunks, FullSubpages: low.FullSubpages}
	s.ActiveBytes, s.HugeBytes = low.HugeBytes, low.HugeBytes
	s.Huge.add(low.Huge)
	byKind := [...]*Counts{Tiny: &s.Tiny, Small: &s.Small, Normal: &s.Normal}
	for class, n := range low.Classes {
		byKind[g.Classes[class].Kind].add(n)
	}
	for _, sub := range low.Subpages {
		s.Subpages = append(s.Subpages, SubpageStats(sub))
	}
	for _, l := range low.Lists {
		list := ChunkListStats{Name: l.Name, MinUsage: l.MinUsage, MaxUsage: l.MaxUsage}
		for _, c := range l.Chunks {
			chunk := ChunkStats{Usage: c.Usage, Bytes: g.ChunkSize(), FreeBytes: c.FreePages * g.PageSize}
			for _, r := range c.Runs {
				chunk.Runs = append(chunk.Runs, RunStats(r))
			}
			list.Chunks = append(list.Chunks, chunk)
		}
		s.ActiveBytes += int64(len(l.Chunks)) * int64(g.ChunkSize())
		s.ChunkLists = append(s.ChunkLists, list)
	}
	return s
}

func (c *Counts) add(n arena.Counts) {
	c.Allocations += n.Allocations
	c.Frees += n.Frees
	c.Active += n.Allocations - n.Frees
}
