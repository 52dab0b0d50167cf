package arena

import (
	"errors"
	"fmt"
	"slices"

	"github.com/bufsmith/bufsmith/core/internal/osmem"
	"github.com/bufsmith/bufsmith/core/internal/sizeclass"
)

// A validator collects the invariants that do not hold.
type validator struct {
	out    map[*Span][]int32 // the slots that are out and have not been accounted for
	broken []error
}

func (v *validator) want(holds bool, invariant string) {
	if !holds {
		v.broken = append(v.broken, fmt.Errorf("arena: want %s", invariant))
	}
}

// Validate checks every invariant of a quiet group, given all the slots that are out. It is for
// tests, those of the layers above too.
func (g *Group) Validate(out []Slot) error {
	v := &validator{out: make(map[*Span][]int32)}
	reserved := g.SpareBlockBytes()
	var tails, allHuge int64
	for _, s := range out {
		i := s.Span.index(s.Mem)
		v.want(!slices.Contains(v.out[s.Span], i), "one holder for each slot")
		v.out[s.Span] = append(v.out[s.Span], i)
	}
	for _, a := range g.Arenas {
		v.arena(a)
		var huge, hugeBytes, slotBytes, resident, spare int64
		for _, s := range out {
			switch h := s.Span.huge; {
			case s.Span.arena != a:
			case h == nil:
				slotBytes += int64(cap(s.Mem))
			default:
				size := int64(len(s.Span.mem))
				v.want(cap(s.Mem) == len(s.Span.mem) && len(s.Span.mem) <= min(h.counted, h.used) && h.counted <= len(h.block.Bytes), "a huge slot within its block")
				huge, hugeBytes, reserved = huge+1, hugeBytes+size, reserved+int64(h.counted)
				tails, resident = tails+int64(h.counted)-size, resident+int64(h.used)
				delete(v.out, s.Span)
			}
		}
		for _, s := range a.blocks {
			resident += int64(s.huge.used)
		}
		for _, c := range a.spare {
			spare += int64(c.charged())
		}
		allHuge += hugeBytes
		v.want(huge == a.hugeAllocs-a.hugeFrees && hugeBytes == a.hugeBytes && int64(len(a.tracked)) <= huge, "true counts of huge slots")
		var slack int64
		for _, c := range a.chunks {
			reserved, slack = reserved+int64(c.charged()), slack+c.slack()
			resident += int64(c.touched.Count(0, len(c.spans)) * c.pageSize())
		}
		v.want(slotBytes == a.slotBytes.Load() && resident == a.resident && spare == a.spareBytes, "true totals")
		v.want(slack == a.slack, "a true sum of slack")
	}
	v.want(tails == g.tails.Load() && allHuge == g.hugeBytes.Load(), "true totals of huge slots")
	v.want(len(v.out) == 0, "each slot in some arena")
	v.want(reserved == g.Budget.Reserved(), "the budget to count the chunks and blocks")
	v.want(g.Budget.Limit == 0 || reserved <= g.Budget.Limit, "no more reserved than the cap")
	return errors.Join(v.broken...)
}

func (v *validator) arena(a *Arena) {
	classes := a.group.Geometry.Classes
	active, subpages := make([]int64, len(classes)), make([]int, len(classes))
	listed := make(map[*Span]bool)
	var purged, empty int64
	for i := range a.bins {
		var prev *Span
		length, draining := 0, 0
		for s := a.bins[i].head; s != nil; prev, s = s, s.next {
			v.want(!s.dirty || a.bins[i].dirty[s.position] == s, "a dirty subpage to know its place")
			purged += int64(s.purged)
			v.want(s.prev == prev && int(s.class) == i, "a doubly linked list of one class")
			if listed[s], length = true, length+1; s.draining {
				draining++
			}
		}
		v.want(a.bins[i].tail == prev && a.bins[i].listed == length && a.bins[i].draining == draining, "true counts of each list")
	}
	for _, c := range a.chunks {
		v.chunk(c)
		v.want((c.list == nil) == slices.Contains(a.spare, c), "a chunk to be in a list or spare")
		for _, s := range c.spans {
			if s == nil {
				continue
			}
			out := v.out[s]
			delete(v.out, s)
			active[s.class] += int64(len(out))
			l := s.loans.Load()
			v.want(l == nil || l == a.group.LoansAt(osmem.Address(s.mem)) && l.Span() == s, "the page map to lead to a span's loans")
			if classes[s.class].Kind == sizeclass.Normal {
				v.want(len(out) == 1, "a normal run to be one slot")
				continue
			}
			subpages[s.class]++
			v.want(len(out) == int(s.slots-s.avail), "a true count of free slots")
			v.want((s.avail > 0) == listed[s], "a subpage to be listed if it has a free slot")
			v.want((len(out) == 0) == (a.bins[s.class].empty == s), "the bin to know its empty subpage")
			for i := range s.slots {
				used := s.used.Has(int(i))
				v.want(used == slices.Contains(out, i) && (used || i >= s.lowest), "a true bitmap")
			}
		}
	}
	for i := range a.bins {
		b := &a.bins[i]
		v.want(active[i] == b.allocs-b.frees && subpages[i] == b.subpages, "true counts in each bin")
		v.want(!slices.ContainsFunc(b.dirty, func(s *Span) bool { return !s.dirty || !listed[s] }), "only dirty subpages in a dirty list")
		if b.empty != nil {
			empty += int64(len(b.empty.mem))
		}
	}
	v.want(purged == a.purgedBytes.Load() && empty == a.emptyBytes.Load(), "true totals of subpages")
	inLists := 0
	for id := range a.lists {
		inLists += v.list(&a.lists[id])
	}
	v.want(len(a.chunks) == inLists+len(a.spare), "each chunk in one place")
}

func (v *validator) chunk(c *chunk) {
	cover := make([]int, len(c.spans))
	mark := func(first, n int) {
		for page := first; page < first+n; page++ {
			cover[page]++
		}
	}
	free, largest := 0, 0
	for first, n := range c.layout.FreeRuns() {
		mark(first, n)
		free, largest = free+n, max(largest, n)
		v.want(c.dirty || !c.resident(first), "a chunk with resident free pages to be dirty")
	}
	for first, s := range c.spans {
		if s != nil {
			v.want(s.chunk == c && int(s.first) == first && &s.mem[0] == &c.bytes(first, 1)[0], "a span to be where it says")
			mark(s.run())
		}
	}
	v.want(slices.Min(cover) == 1 && slices.Max(cover) == 1, "each page in exactly one run")
	v.want(free == c.free && largest == c.layout.Largest(), "true counts of free pages")
	v.want(c.list != nil || c.empty(), "a spare chunk to be empty")
	if c.ledger != nil {
		v.ledger(c)
	}
}

func (v *validator) ledger(c *chunk) {
	l, free := c.ledger, make([]bool, len(c.spans))
	for first, n := range c.layout.FreeRuns() {
		for page := first; page < first+n; page++ {
			free[page] = true
		}
	}
	charged, loose := 0, 0
	for page := range free {
		start := page / l.granule * l.granule
		v.want(l.free.Has(page) == free[page] && l.counted.Has(page) == l.counted.Has(start), "a ledger of whole granules")
		if !l.counted.Has(page) {
			v.want(free[page] && !c.resident(page), "a page that is not counted to be free and purged")
			continue
		}
		if charged++; !slices.Contains(free[start:][:l.granule], false) {
			loose++
		}
	}
	v.want(charged == l.charged && loose == l.loose, "true counts in the ledger")
}

// list returns the number of chunks.
func (v *validator) list(l *chunkList) (n int) {
	leaves := len(l.largest) / 2
	tree := make([]uint16, 2*leaves)
	for i, c := range l.chunks {
		if c != nil {
			n++
			bounds := listBounds[l.id]
			v.want(c.list == l && c.position == i, "a chunk to know its place")
			v.want(bounds.min <= c.usage() && c.usage() < bounds.max, "a chunk's usage within its list's bounds")
			tree[leaves+i] = uint16(c.layout.Largest())
		}
	}
	for i := leaves - 1; i > 0; i-- {
		tree[i] = max(tree[2*i], tree[2*i+1])
	}
	v.want(slices.Equal(tree, l.largest) && n == l.count, "a true tree of maxima")
	return n
}
