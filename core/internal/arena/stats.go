package arena

import (
	"cmp"
	"slices"

	"github.com/bufsmith/bufsmith/core/internal/sizeclass"
)

// Totals are the figures of an arena that take no time to find, however much memory it has.
type Totals struct {
	Classes       []Counts // by size class
	Huge          Counts
	HugeBytes     int64         // in the huge slots that are out
	Chunks        [numLists]int // in each list
	SpareChunks   int
	SpareBytes    int64 // what those and the spare huge blocks count against the cap
	ResidentBytes int64
}

// Details are the chunks and the subpages of an arena.
type Details struct {
	Lists        []List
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

// ListName returns the name of a chunk list.
func ListName(id int) string { return listBounds[id].name }

// Totals sets t to the arena's. It reuses t.Classes.
func (a *Arena) Totals(t *Totals) {
	*t = Totals{Classes: slices.Grow(t.Classes[:0], len(a.bins))[:len(a.bins)]}
	a.mu.Lock()
	t.Huge, t.HugeBytes, t.SpareChunks = Counts{a.hugeAllocs, a.hugeFrees}, a.hugeBytes, len(a.spare)
	t.SpareBytes, t.ResidentBytes = a.spareBytes+a.blockBytes.Load(), a.resident-a.purgedBytes.Load()
	for id := range a.lists {
		t.Chunks[id] = a.lists[id].count
	}
	opened := a.opened
	a.mu.Unlock()
	clear(t.Classes)
	for class := 0; opened && class < len(a.bins); class++ {
		b, mu := &a.bins[class], a.lockOf(uint8(class))
		mu.Lock()
		t.Classes[class] = Counts{b.allocs, b.frees}
		mu.Unlock()
	}
}

// Details lists the arena's chunks and subpages, with the runs of each chunk if they are asked for. It holds a lock only for a few of
// them at a time, so it is exact only if nothing changes meanwhile.
func (a *Arena) Details(runs bool) (d Details) {
	g := &a.group.Geometry
	for class, sc := range g.Classes {
		if sc.Kind != sizeclass.Normal {
			a.listSubpages(&a.bins[class], sc.Size, &d)
		}
	}
	for id := 0; id < numLists && len(g.Classes) > 0; id++ {
		d.Lists = append(d.Lists, a.listChunks(&a.lists[id], runs))
	}
	return d
}

func (a *Arena) listSubpages(b *bin, size int, d *Details) {
	a.group.listing.Lock()
	defer a.group.listing.Unlock()
	var some [128]Subpage
	b.mu.Lock()
	full := b.subpages
	for b.cursor = b.head; b.cursor != nil; b.mu.Lock() {
		n := 0
		for ; n < len(some) && b.cursor != nil; n, b.cursor = n+1, b.cursor.next {
			some[n] = Subpage{size, int(b.cursor.slots), int(b.cursor.avail)}
		}
		b.mu.Unlock()
		d.Subpages, full = append(d.Subpages, some[:n]...), full-n
	}
	b.mu.Unlock()
	d.FullSubpages += max(full, 0)
}

// HugeBytes returns the size of the huge slots that are out.
func (g *Group) HugeBytes() int64 { return g.hugeBytes.Load() }

// SlotBytes returns the size of all the other slots that are out.
func (g *Group) SlotBytes() (n int64) {
	for _, a := range g.Arenas {
		n += a.slotBytes.Load()
	}
	return n
}

func (a *Arena) listChunks(l *chunkList, runs bool) List {
	b := listBounds[l.id]
	s := List{Name: b.name, MinUsage: b.min, MaxUsage: min(b.max, 100)}
	a.mu.Lock()
	chunks := slices.Clone(l.chunks)
	a.mu.Unlock()
	for _, c := range slices.Backward(chunks) {
		if c == nil {
			continue
		}
		a.mu.Lock()
		cs := Chunk{Usage: c.usage(), FreePages: c.free}
		if runs {
			cs.Runs = c.runs(&a.group.Geometry)
		}
		a.mu.Unlock()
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
