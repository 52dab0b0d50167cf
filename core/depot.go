package core

import (
	"sync/atomic"

	"github.com/bufsmith/bufsmith/core/internal/arena"
	"github.com/bufsmith/bufsmith/core/internal/sizeclass"
)

// A depot is an arena, and the headers that wait at it between caches.
//
// Its transfer holds the batches that overflow from caches, with their slots attached, for the next
// cache that runs out. A burst, or a goroutine that releases what another allocates, would otherwise
// take each slot apart and put it together again, which costs more than the rest of its allocation.
// The slots are the arena's to take back, and it does so before it grows.
//
// Its recycler holds bare headers. One for the whole pool would deal neighbouring headers to
// different processors, whose prefetchers then take each other's lines.
type depot struct {
	set   *depotSet
	arena *arena.Arena

	transfer []shelf      // by size class
	weight   atomic.Int64 // of all that is in the transfer
	recycler shelf

	caches      atomic.Int32   // the number bound to it; written under cacheSet.mu
	lastTrimmer atomic.Uintptr // see binding.checkCompany
}

// A depotSet is the depots of one pool, by the number of their arena. It is fixed.
type depotSet struct {
	all       []*depot
	classes   []sizeclass.Class
	blank     *annex // for new headers
	maxWeight int64  // of one transfer
}

const (
	maxBatch     = 64 // headers that a cache fetches at once
	maxTransfer  = 16 << 20
	headerWeight = 64 // counted with each slot, so that tiny ones are bounded too

	// surplus is how many bare headers a depot may keep from the others. Views carry headers
	// from one to another, and without sharing one would hoard what the other keeps making.
	surplus = 4096
)

func (s *depotSet) init(g *arena.Group, blank *annex) {
	s.classes, s.blank = g.Geometry.Classes, blank
	s.maxWeight = int64(min(maxTransfer, g.Geometry.ChunkSize()))
	if limit := g.Budget.Limit; limit > 0 {
		s.maxWeight = min(s.maxWeight, limit/16/int64(len(g.Arenas)))
	}
	for _, a := range g.Arenas {
		s.all = append(s.all, &depot{set: s, arena: a, transfer: make([]shelf, len(s.classes))})
	}
}

// home returns the depot of the arena that the slot of h is from.
func (s *depotSet) home(h *Header) *depot { return s.all[h.span.Arena()] }

// free returns headers of one class, and their slots, to where those are from.
func (s *depotSet) free(headers []*Header, unused arena.Age) {
	for len(headers) > 0 {
		d, n := s.home(headers[0]), 1
		for n < len(headers) && s.home(headers[n]) == d {
			n++
		}
		d.detach(headers[:n], unused)
		d.recycler.put(headers[:n])
		headers = headers[n:]
	}
}

// sweep ages what waits in the depots and frees what expires. It reports whether any is left.
func (s *depotSet) sweep(elapsed arena.Age) (pending bool) {
	// The transfers come first, as a batch in one may hold slots of another.
	for _, d := range s.all {
		pending = d.sweepTransfer(elapsed, arena.Idle) || pending
	}
	for _, d := range s.all {
		_, left := d.recycler.sweep(elapsed) // the collector takes the headers that expire
		pending = pending || left
	}
	return pending
}

// attach gives slots to the first n of some bare headers; see [arena.Arena.Alloc].
func (d *depot) attach(class uint8, headers []*Header, r *arena.Request) (n int, err error) {
	return d.arena.Alloc(class, len(headers), r, func(i int, s arena.Slot) { headers[i].attach(s) })
}

// detach takes back the slots of some headers, which are of one class, and leaves them bare.
func (d *depot) detach(headers []*Header, unused arena.Age) {
	d.arena.Free(headers[0].span.Class(), len(headers), unused, func(i int) arena.Slot { return headers[i].detach() })
}

func (d *depot) weigh(class uint8, slots int) int64 {
	return int64(slots) * int64(d.set.classes[class].Size+headerWeight)
}

// deposit keeps a batch of free slots in the transfer, if there is room.
func (d *depot) deposit(class uint8, headers []*Header) bool {
	weight := d.weigh(class, len(headers))
	if d.weight.Load()+weight > d.set.maxWeight {
		return false
	}
	if d.weight.Add(weight) > d.set.maxWeight {
		d.weight.Add(-weight)
		return false
	}
	d.transfer[class].put(headers)
	return true
}

// withdraw fills the front of dst from the transfer, and returns how far.
func (d *depot) withdraw(class uint8, dst []*Header) int {
	n := d.transfer[class].take(dst)
	if n > 0 {
		d.weight.Add(-d.weigh(class, n))
	}
	return n
}

// sweepTransfer frees the slots that expire, as unused for the given time. It reports whether
// any are left.
func (d *depot) sweepTransfer(elapsed, unused arena.Age) (pending bool) {
	for class := range uint8(len(d.transfer)) {
		headers, left := d.transfer[class].sweep(elapsed)
		if pending = pending || left; len(headers) > 0 {
			d.weight.Add(-d.weigh(class, len(headers)))
			d.set.free(headers, unused)
		}
	}
	return pending
}

// fillBare fills dst with bare headers.
func (d *depot) fillBare(dst []*Header) {
	dst = dst[d.recycler.take(dst):]
	for _, other := range d.set.all {
		if len(dst) > 0 && other.recycler.len() > surplus {
			dst = dst[other.recycler.take(dst):]
		}
	}
	for i := range dst {
		dst[i] = newHeader(d.set.blank)
	}
}
