package arena

import (
	"cmp"
	"slices"
	"sync"

	"github.com/bufsmith/bufsmith/core/internal/sizeclass"
)

// Stats is a snapshot of an arena.
type Stats struct {
	Classes      []Counts // by size class
	Huge         Counts
	HugeBytes    int64 // in the huge slots that are out
	Lists        []List
	SpareChunks  int
	SpareBytes   int64     // what those count against the cap
	Subpages     []Subpage // those with a free slot, by class and then newest first
	FullSubpages int
}

// Counts are the slots that have left an arena and come back.
type Counts struct{ Allocations, Frees int64 }

// A List describes a chunk list.
type List struct {
	Name               string
	MinUsage, MaxUsage int
	Chunks             []Chunk // newest first
}

// A Chunk describes a chunk.
type Chunk struct {
	Usage, FreePages int
	Runs             []Run
}

// A Run describes neighbouring pages that are used alike.
type Run struct {
	Pages    int
	SlotSize int // 0 if the pages are free
	Subpage  bool
	Resident bool
}

// A Subpage describes a subpage.
type Subpage struct{ SlotSize, Slots, FreeSlots int }

// Stats returns a snapshot, with the runs of each chunk if they are asked for.
func (a *Arena) Stats(runs bool) (s Stats) {
	g := &a.group.Geometry
	s.Classes = make([]Counts, len(g.Classes))
	for class, sc := range g.Classes {
		b, mu := &a.bins[class], a.lockOf(class)
		mu.Lock()
		s.Classes[class] = Counts{b.allocs, b.frees}
		s.FullSubpages += b.subpages
		for sub := b.head; sub != nil; sub = sub.next {
			s.Subpages = append(s.Subpages, Subpage{sc.Size, int(sub.slots), int(sub.avail)})
			s.FullSubpages--
		}
		mu.Unlock()
	}

	a.mu.Lock()
	defer a.mu.Unlock()
	s.Huge, s.HugeBytes, s.SpareChunks = Counts{a.hugeAllocs, a.hugeFrees}, a.hugeBytes, len(a.spare)
	for _, c := range a.spare {
		s.SpareBytes += int64(c.charged())
	}
	if len(g.Classes) > 0 {
		for id := range a.lists {
			s.Lists = append(s.Lists, a.lists[id].stats(g, runs))
		}
	}
	return s
}

// HugeBytes returns the size of the huge slots that are out.
func (g *Group) HugeBytes() (n int64) {
	for _, a := range g.Arenas {
		a.mu.Lock()
		n += a.hugeBytes
		a.mu.Unlock()
	}
	return n
}

// SlotBytes returns the size of all the other slots that are out. It looks at no chunk.
func (g *Group) SlotBytes() (n int64) {
	for _, a := range g.Arenas {
		for class, inUse := 0, a.inUse(); inUse && class < len(a.bins); class++ {
			b, mu := &a.bins[class], a.lockOf(class)
			mu.Lock()
			n += (b.allocs - b.frees) * int64(g.Geometry.Classes[class].Size)
			mu.Unlock()
		}
	}
	return n
}

// lockOf returns the lock that guards the bin of a class.
func (a *Arena) lockOf(class int) *sync.Mutex {
	if a.group.Geometry.Classes[class].Kind == sizeclass.Normal {
		return &a.mu
	}
	return &a.bins[class].mu
}

// SpareBlockBytes returns the size of the huge blocks that wait for a request.
func (g *Group) SpareBlockBytes() int64 {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.spareBlockBytes()
}

func (l *chunkList) stats(g *sizeclass.Geometry, runs bool) List {
	b := listBounds[l.id]
	s := List{Name: b.name, MinUsage: b.min, MaxUsage: min(b.max, 100)}
	for _, c := range slices.Backward(l.chunks) {
		if c == nil {
			continue
		}
		cs := Chunk{Usage: c.usage(), FreePages: c.free}
		if runs {
			cs.Runs = c.runs(g)
		}
		s.Chunks = append(s.Chunks, cs)
	}
	return s
}

func (c *chunk) runs(g *sizeclass.Geometry) (runs []Run) {
	for page := 0; page < len(c.spans); {
		r := Run{Pages: 1, Resident: c.resident(page)}
		if s := c.spans[page]; s != nil {
			sc := g.Classes[s.class]
			r = Run{Pages: int(s.pages), SlotSize: sc.Size, Subpage: sc.Kind != sizeclass.Normal}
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
