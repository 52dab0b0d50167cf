package core

import (
	"slices"

	"github.com/stretchr/testify/require"
)

// validate checks every invariant of a quiet pool. live is the headers that users hold.
func (p *Pool) validate(t require.TestingT, live []*Header) {
	// Each slot that is out of an arena belongs to exactly one header.
	slots := make(map[*span][]int32)
	claim := func(h *Header) {
		index := int32((address(h.Data) - address(h.span.mem)) / uintptr(max(cap(h.Data), 1)))
		require.NotContains(t, slots[h.span], index, "a slot has two headers")
		slots[h.span] = append(slots[h.span], index)
	}
	holds := make(map[*Header]int32)
	for _, h := range live {
		require.True(t, h.Live && h.R <= h.W && h.Writer() <= len(h.Data) && len(h.Data) <= h.Max())
		if owner := h.annex.Load().owner.Load(); owner != nil {
			holds[owner]++
		} else {
			claim(h)
		}
	}
	for owner, n := range holds {
		require.Equal(t, n, owner.annex.Load().holds.Load())
		claim(owner)
	}
	bound := make(map[*Arena]int)
	for c := range p.caches {
		bound[c.arena]++
		c.validate(t, claim)
	}
	for _, a := range p.arenas {
		var weight int64
		for class := range uint8(len(a.bins)) {
			for _, h := range a.transfer.shelves[class].headers {
				require.True(t, !h.Live && h.span.class == class)
				claim(h)
				weight += a.weigh(class, 1)
			}
		}
		require.Equal(t, weight, a.transfer.weight.Load())
		require.LessOrEqual(t, weight, int64(p.geometry.chunkSize()))
		for _, h := range a.recycler.headers {
			require.True(t, h.span == &p.nowhere && h.Data == nil && !h.Live, "a recycled header holds something")
		}
	}

	require.True(t, blankAnnex.owner.Load() == nil && blankAnnex.holds.Load() == 0 && blankAnnex.loan == 0, "the blank annex was written")

	var reserved int64
	for _, a := range p.arenas {
		require.Equal(t, bound[a], a.caches)
		a.validate(t, slots)
		reserved += a.hugeBytes + int64(len(a.chunks)*p.geometry.chunkSize())
	}
	require.Empty(t, slots, "slots outside any arena")
	require.Equal(t, reserved, max(p.memory.reserved.Load(), 0))
	if p.memory.limit > 0 {
		require.LessOrEqual(t, reserved, p.memory.limit)
	}
}

func (c *cache) validate(t require.TestingT, claim func(*Header)) {
	for class := range uint8(numStocks) {
		s := &c.stocks[class]
		require.True(t, int(s.low) <= len(s.headers) && cap(s.headers) <= c.pool.limits[class], "stock %d", class)
		for _, h := range s.headers {
			require.True(t, !h.Live && len(h.Data) == 0 && h.R|h.W == 0 && h.state.Load() == pack(h.Gen) && h.record() == nil)
			require.Equal(t, settings{max: MaxCapacity}, h.annex.Load().settings)
			require.Equal(t, class == bare, h.span == &c.pool.nowhere)
			if class != bare {
				require.Equal(t, class, h.span.class)
				claim(h)
			}
		}
	}
}

// validate removes the arena's spans from slots as it accounts for them.
func (a *Arena) validate(t require.TestingT, slots map[*span][]int32) {
	classes := a.pool.geometry.Classes
	active, subpages := make([]int64, len(classes)), make([]int, len(classes))
	listed := make(map[*span]bool)
	for i := range a.bins {
		var prev *span
		for s := a.bins[i].head; s != nil; prev, s = s, s.next {
			require.True(t, s.prev == prev && int(s.class) == i)
			listed[s] = true
		}
	}
	for _, c := range a.chunks {
		c.validate(t)
		require.Equal(t, c.list == nil, slices.Contains(a.spare, c))
		for _, s := range c.spans {
			if s == nil {
				continue
			}
			out := slots[s]
			delete(slots, s)
			active[s.class] += int64(len(out))
			if classes[s.class].Kind == Normal {
				require.Len(t, out, 1)
				continue
			}
			subpages[s.class]++
			require.Len(t, out, int(s.slots-s.avail))
			require.Equal(t, s.avail > 0, listed[s])
			require.Equal(t, len(out) == 0, a.bins[s.class].empty == s)
			for i := range s.slots {
				if used := s.used.Has(int(i)); used != slices.Contains(out, i) || !used && i < s.lowest {
					require.Fail(t, "the bitmap is wrong", "slot %d", i)
				}
			}
		}
	}
	for i := range a.bins {
		b := &a.bins[i]
		require.True(t, active[i] == b.allocs-b.frees && subpages[i] == b.subpages, "counts of class %d", i)
	}

	var huge, hugeBytes int64
	for s := range slots {
		if s.huge() && s.arena == a {
			huge, hugeBytes = huge+1, hugeBytes+int64(len(s.mem))
			delete(slots, s)
		}
	}
	require.Equal(t, []int64{huge, hugeBytes}, []int64{a.hugeAllocs - a.hugeFrees, a.hugeBytes})

	inLists := 0
	for id := range a.lists {
		inLists += a.lists[id].validate(t)
	}
	require.Len(t, a.chunks, inLists+len(a.spare))
}

// validate checks that each page is in exactly one run, free or used.
func (c *chunk) validate(t require.TestingT) {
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
		require.True(t, c.dirty || !c.resident(first), "the scavenger would miss a page")
	}
	for first, s := range c.spans {
		if s != nil {
			require.True(t, s.chunk == c && s.first == first && &s.mem[0] == &c.bytes(first, 1)[0])
			mark(first, s.pages)
		}
	}
	require.Equal(t, []int{1, 1, free, largest}, []int{slices.Min(cover), slices.Max(cover), c.free, c.layout.Largest()})
	require.True(t, c.list != nil || c.empty(), "a spare chunk is in use")
}

// validate returns the number of chunks.
func (l *chunkList) validate(t require.TestingT) (n int) {
	leaves := len(l.largest) / 2
	want := make([]uint16, 2*leaves)
	for i, c := range l.chunks {
		if c != nil {
			n++
			bounds := listBounds[l.id]
			require.True(t, c.list == l && c.position == i && bounds.min <= c.usage() && c.usage() < bounds.max)
			want[leaves+i] = uint16(c.layout.Largest())
		}
	}
	for i := leaves - 1; i > 0; i-- {
		want[i] = max(want[2*i], want[2*i+1])
	}
	require.Equal(t, want, l.largest)
	return n
}
