package core

import (
	"slices"

	"github.com/bufsmith/bufsmith/core/internal/arena"
	"github.com/bufsmith/bufsmith/core/internal/build"
	"github.com/bufsmith/bufsmith/core/internal/cache"
	"github.com/bufsmith/bufsmith/core/internal/proxy"
)

// An Arena is a set of chunks under one lock, and the subpages cut from them.
type Arena struct {
	pool *Pool
	id   int
}

// Arenas returns the pool's arenas.
func (p *Pool) Arenas() (arenas []*Arena) {
	for id := range p.group.Arenas {
		arenas = append(arenas, &Arena{p, id})
	}
	return arenas
}

// Stats returns a snapshot of the arena.
func (a *Arena) Stats() ArenaStats {
	return proxy.Call(func(a Arena) ArenaStats { return a.pool.arenaStats(a.id, false) }, *a)
}

// totals returns the pool's usage, and passes the figures of each size class to class.
func (p *Pool) totals(class func(ClassStats)) (u MemoryUsage) {
	var active, cached, waiting cache.Counts
	// Slots that the scavenger is moving would be counted as live, in a program that is quiet.
	p.caches.Quietly(func() {
		var t arena.Totals
		for _, a := range p.group.Arenas {
			a.Totals(&t)
			u.LiveBuffers += t.Huge.Allocations - t.Huge.Frees
			u.LiveBytes += t.HugeBytes
			u.SpareBytes += t.SpareBytes
			u.ResidentBytes += t.ResidentBytes
			for i, n := range t.Classes {
				active[i] += n.Allocations - n.Frees
			}
		}
		cached, waiting = p.caches.Cached(), p.caches.InTransfer()
		if u.ReservedBytes = p.group.Budget.Reserved(); build.Debug {
			p.countQuarantine(&u, &cached)
		}
	})
	for i, sc := range p.group.Geometry.Classes {
		c := ClassStats{Size: sc.Size, Cached: min(cached[i], active[i])}
		c.Transfer = min(waiting[i], active[i]-c.Cached)
		c.Live = active[i] - c.Cached - c.Transfer
		class(c)
		u.LiveBuffers += c.Live
		u.LiveBytes += c.Live * int64(c.Size)
		u.CachedBytes += c.Cached * int64(c.Size)
		u.TransferBytes += c.Transfer * int64(c.Size)
	}
	u.Waiters, u.Refusals = int64(p.queue().Len()), p.refusals.Load()
	return u
}

func (p *Pool) usage() MemoryUsage { return p.totals(func(ClassStats) {}) }

func (p *Pool) stats(runs bool) (m MemoryStats) {
	u := p.totals(func(c ClassStats) { m.Classes = append(m.Classes, c) })
	m.LiveBuffers, m.LiveBytes, m.CachedBytes, m.TransferBytes = u.LiveBuffers, u.LiveBytes, u.CachedBytes, u.TransferBytes
	m.ReservedBytes, m.SpareBytes, m.Waiters, m.Refusals = u.ReservedBytes, u.SpareBytes, u.Waiters, u.Refusals
	for id := range p.group.Arenas {
		m.Arenas = append(m.Arenas, p.arenaStats(id, runs))
	}
	return m
}

// liveSlotBytes is the LiveBytes of usage, for a refusal, which is in more of a hurry.
func (p *Pool) liveSlotBytes() int64 {
	return max(p.group.SlotBytes()-p.caches.FreeBytes(), 0) + p.group.HugeBytes()
}

func (p *Pool) arenaStats(id int, runs bool) ArenaStats {
	var t arena.Totals
	p.group.Arenas[id].Totals(&t)
	g, d := &p.group.Geometry, p.group.Arenas[id].Details(runs)
	s := ArenaStats{Caches: p.caches.Bound(id), SpareChunks: t.SpareChunks, FullSubpages: d.FullSubpages}
	s.ActiveBytes, s.HugeBytes = t.HugeBytes, t.HugeBytes
	s.Huge.add(t.Huge)
	byKind := [...]*Counts{Tiny: &s.Tiny, Small: &s.Small, Normal: &s.Normal}
	for class, n := range t.Classes {
		byKind[g.Classes[class].Kind].add(n)
	}
	s.Subpages = slices.Grow(s.Subpages, len(d.Subpages))
	for _, sub := range d.Subpages {
		s.Subpages = append(s.Subpages, SubpageStats(sub))
	}
	for _, l := range d.Lists {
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

func (p *Pool) arenaTotals() MemoryArenaTotals {
	m := MemoryArenaTotals{Chunks: make(map[string]int)}
	byKind := [...]*Counts{Tiny: &m.Tiny, Small: &m.Small, Normal: &m.Normal}
	var t arena.Totals
	for id, a := range p.group.Arenas {
		a.Totals(&t)
		m.Huge.add(t.Huge)
		for class, n := range t.Classes {
			byKind[p.group.Geometry.Classes[class].Kind].add(n)
		}
		m.Caches += p.caches.Bound(id)
		m.Chunks["spare"] += t.SpareChunks
		for list := 0; list < len(t.Chunks) && p.pooled; list++ {
			m.Chunks[arena.ListName(list)] += t.Chunks[list]
		}
	}
	return m
}

func (c *Counts) add(n arena.Counts) {
	c.Allocations += n.Allocations
	c.Frees += n.Frees
	c.Active += n.Allocations - n.Frees
}
