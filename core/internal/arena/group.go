// Package arena cuts blocks of memory into slots, and gives back what lies unused.
//
// It deals in slots only, and knows nothing of who holds them. A [Group] is the arenas of one kind
// of memory, on one budget. An [Arena] answers a request like this:
//
//  1. A small slot comes from the newest subpage of its class (subpage.go).
//  2. A normal slot, or a new subpage, is a run of pages from the first chunk in the chunk lists
//     that has room (chunklist.go). Package layout decides where in the chunk.
//  3. If no chunk has room, the arena takes a spare one, or a new one from the budget.
//
// A request above the chunk size is huge, and gets a block of its own (huge.go).
//
// A slot may be lent as a plain slice, and is then found again by its address (loans_unsafe.go).
//
// Under a cap, free pages stop counting when a request needs their room (room.go).
//
// Nothing here has a clock. Time passes when [Group.Sweep] and [Group.SweepSubpages] are called.
//
// Locks are taken in this order: Group.purging or Group.listing, bin.mu, Arena.mu, then the page map's or the budget's. Only
// makeRoom holds the locks of several arenas, and it takes them in the order of their numbers.
package arena

import (
	"sync"
	"sync/atomic"

	"github.com/bufsmith/bufsmith/core/internal/budget"
	"github.com/bufsmith/bufsmith/core/internal/osmem"
	"github.com/bufsmith/bufsmith/core/internal/sizeclass"
)

// An Age is a time in sweeps. Whatever lies unused is given back at the first sweep that takes
// its age past Idle.
//
// Age is inherited. Slots from an idle cache, and pages from an idle subpage, arrive
// old, so memory falls through all the layers in one sweep and not in one timeout each.
type Age uint8

const (
	// Idle is the idle timeout.
	Idle Age = 4
	// Expired is enough time for everything to go back.
	Expired = Idle + 1
)

// A Group is the arenas of one kind of memory. Its exported fields are fixed by Init.
type Group struct {
	Geometry sizeclass.Geometry
	Budget   *budget.Budget
	KeepHuge bool         // a freed huge block waits for the next huge request
	Prepare  func([]byte) // if not nil, is given each page that is used and was not resident
	Arenas   []*Arena

	pages   pageMap
	purging sync.Mutex // held by SweepSubpages
	listing sync.Mutex // held to list subpages, for the bins' cursors

	// These change under an arena's lock.
	hugeBytes atomic.Int64 // in the huge slots that are out
	tails     atomic.Int64 // of their blocks
	locked    atomic.Bool  // the system has refused to purge a tail
}

// Init gives the group its arenas, which have reserved nothing yet.
func (g *Group) Init(arenas int) {
	for id := range arenas {
		g.Arenas = append(g.Arenas, newArena(g, id))
	}
}

// Sweep ages what the group holds unused and gives back what expires. It reports whether anything
// is left to expire later.
func (g *Group) Sweep(elapsed Age) (pending bool) {
	for _, a := range g.Arenas {
		pending = a.sweep(elapsed) || pending
		pending = a.sweepBlocks(elapsed) || pending
	}
	return pending
}

// DropSpares gives back the empty subpages and chunks, and the spare huge blocks.
func (g *Group) DropSpares() {
	for _, a := range g.Arenas {
		a.sweepBlocks(Expired)
		a.dropEmpty()
	}
}

// Zero clears part of a slot that the caller holds, and leaves alone the pages that are zero already.
func (g *Group) Zero(s *Span, mem []byte) {
	switch zero := g.Budget.Zero; {
	case len(mem) < osmem.PageSize():
		clear(mem)
	case zero == nil:
		osmem.Zero(mem, nil)
	default:
		osmem.Zero(mem, func(part []byte) bool { return zero(s.block(), part) })
	}
}
