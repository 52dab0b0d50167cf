package core

import (
	"slices"

	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/core/internal/arena"
	"github.com/bufsmith/bufsmith/core/internal/build"
	"github.com/bufsmith/bufsmith/core/internal/cache"
)

// validate checks every invariant of a quiet pool. live is the headers that users hold, and lent is their slices.
func (p *Pool) validate(t require.TestingT, live []*Header, lent ...[]byte) {
	// Each slot that is out of an arena belongs to exactly one header or ticket.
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
	for _, s := range lent {
		var l loan
		require.True(t, p.findLoan(s, false, &l))
		slots = append(slots, l.Slot)
	}
	require.NoError(t, p.caches.Validate(func(stock uint8, e cache.Entry) {
		if stock < asTicket {
			headerOf(e).validateClosed(t, stock, claim)
			return
		}
		slot := p.slotOf(stock-asTicket, e)
		require.True(t, !ticketOf(e).OnLoan() && slot.Span.Class() == stock-asTicket)
		slots = append(slots, slot)
	}))
	if build.Debug {
		slots = slices.AppendSeq(slots, p.debug.quarantine.Slots)
	}
	require.True(t, p.blank.loadOwner() == nil && p.blank.holds == 0 && p.blank.tuning == untuned, "the blank annex was written")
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
