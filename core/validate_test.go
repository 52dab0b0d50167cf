package core

import (
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/core/internal/arena"
)

// validate checks every invariant of a quiet pool. live is the headers that users hold.
func (p *Pool) validate(t require.TestingT, live []*Header) {
	// Each slot that is out of an arena belongs to exactly one header.
	var slots []arena.Slot
	claim := func(h *Header) { slots = append(slots, arena.Slot{Span: h.span, Mem: h.Data}) }
	holds := make(map[*Header]int32)
	for _, h := range live {
		require.True(t, h.Live && h.R <= h.W && h.Writer() <= len(h.Data) && len(h.Data) <= h.Max())
		require.True(t, h.stock == noStock || !h.tuned() && !h.Sealed && h.owner() == nil && h.record() == nil && h.stock == h.span.Class())
		if owner := h.owner(); owner != nil {
			holds[owner]++
		} else {
			claim(h)
		}
	}
	for owner, n := range holds {
		require.Equal(t, n, owner.annex.Load().holds)
		claim(owner)
	}
	bound := make(map[*depot]int32)
	for c := range p.caches.all {
		bound[c.depot]++
		c.validate(t, claim)
	}
	require.Len(t, p.caches.all, int(p.caches.enlisted.Load()))
	for _, d := range p.depots.all {
		require.Equal(t, bound[d], d.caches.Load())
		d.validate(t, claim)
	}
	require.True(t, p.blank.loadOwner() == nil && p.blank.holds == 0 && p.blank.tuning == untuned, "the blank annex was written")
	require.True(t, noCache.countdown == 0 && noCache.census() == census{}, "the stand-in cache was written")
	require.NoError(t, p.group.Validate(slots))
}

// validateClosed checks a header that waits for its next buffer.
func (h *Header) validateClosed(t require.TestingT, class uint8, claim func(*Header)) {
	require.True(t, !h.Live && !h.Sealed && !h.tuned() && len(h.Data) == 0 && h.R|h.W == 0 && h.state.Load() == fresh(h.Gen))
	require.True(t, h.record() == nil && h.owner() == nil && h.annex.Load().tuning == untuned)
	if class == bare {
		require.True(t, h.span == nil && h.Data == nil && h.stock == noStock, "a bare header holds something")
		return
	}
	require.True(t, h.span.Class() == class && (h.stock == class || h.stock == noStock))
	claim(h)
}

func (c *cache) validate(t require.TestingT, claim func(*Header)) {
	var granted int64
	for class := range uint8(numStocks) {
		s := c.stock(class)
		require.True(t, s.len() <= len(s.cells) && len(s.cells) <= c.limits[class], "stock %d", class)
		require.True(t, s.n == 0 && s.top == 0 || s.newest() == s.cells[s.n-1])
		if len(s.cells) > 0 {
			granted += int64(len(s.cells) * c.set.sizeOf(class))
		}
		for _, h := range s.cells[:s.n] {
			h.validateClosed(t, class, claim)
		}
	}
	require.Equal(t, granted, c.granted)
	require.True(t, granted <= maxAllowance && (c.set.limit == 0 || granted <= c.set.limit/capDivisor))
}

func (d *depot) validate(t require.TestingT, claim func(*Header)) {
	var weight int64
	for class := range uint8(len(d.transfer)) {
		require.Len(t, d.transfer[class].headers, d.transfer[class].len())
		for _, h := range d.transfer[class].headers {
			h.validateClosed(t, class, claim)
			weight += d.weigh(class, 1)
		}
	}
	require.Equal(t, weight, d.weight.Load())
	require.LessOrEqual(t, weight, d.set.maxWeight)
	for _, h := range d.recycler.headers {
		h.validateClosed(t, bare, claim)
	}
}
