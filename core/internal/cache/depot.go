package cache

import (
	"slices"
	"sync/atomic"

	"github.com/bufsmith/bufsmith/core/internal/arena"
)

// A depot is an arena, and the entries that wait at it between caches.
//
// Its transfer holds the batches that overflow from caches, for the next cache that runs out. A burst, or a
// goroutine that releases what another allocates, would otherwise take each slot to the arena and back, which costs more than
// the rest of its allocation. The slots are the arena's to take back, and it does so before it grows.
//
// Its recycler holds bare entries. One for the whole set would deal neighbouring ones to
// different processors, whose prefetchers then take each other's lines.
type depot struct {
	set   *Set
	arena *arena.Arena

	transfer *[numStocks]shelf // nil until a cache is first bound to the depot, which comes before any weight
	weight   atomic.Int64      // of all that is in the transfer
	recycler shelf

	caches      atomic.Int32   // the number bound to it; written under Set.mu
	lastTrimmer atomic.Uintptr // see binding.checkCompany
}

const (
	maxTransfer = 16 << 20

	// surplus is how many bare entries a depot may keep from the others. Views carry headers
	// from one to another, and without sharing one would hoard what the other keeps making.
	surplus = 4096
)

// entryWeights are what an entry of each form takes on the Go heap. That is counted with its slot, so that tiny ones are bounded too.
var entryWeights = [...]int{64, 8}

func (d *depot) weigh(stock uint8, slots int) int64 {
	return int64(slots) * int64(d.set.group.Geometry.Classes[classOf(stock)].Size+entryWeights[stock/Second])
}

// deposit keeps a batch of free slots in the transfer, if there is room.
func (d *depot) deposit(stock uint8, entries []Entry) bool {
	weight := d.weigh(stock, len(entries))
	if d.weight.Load()+weight > d.set.maxWeight {
		return false
	}
	if d.weight.Add(weight) > d.set.maxWeight {
		d.weight.Add(-weight)
		return false
	}
	d.transfer[stock].put(entries)
	return true
}

// withdraw fills the front of dst from the transfer, and returns how far.
func (d *depot) withdraw(stock uint8, dst []Entry) int {
	n := d.transfer[stock].take(dst)
	if n > 0 {
		d.weight.Add(-d.weigh(stock, n))
	}
	return n
}

// stocked yields the numbers of the transfer's shelves that are not empty.
func (d *depot) stocked(yield func(uint8) bool) {
	for stock := 0; stock < numStocks && d.weight.Load() > 0; stock++ {
		if d.transfer[stock].len() > 0 && !yield(uint8(stock)) {
			return
		}
	}
}

// sweepTransfer frees the slots that expire, as unused for the given time. It reports whether
// any are left.
func (d *depot) sweepTransfer(elapsed, unused arena.Age) (pending bool) {
	for stock := range d.stocked {
		pending = d.sweepShelf(stock, elapsed, unused) || pending
	}
	return pending
}

func (d *depot) sweepShelf(stock uint8, elapsed, unused arena.Age) (pending bool) {
	entries, pending := d.transfer[stock].sweep(elapsed)
	for batch := range slices.Chunk(entries, 4*MaxBatch) { // so that no lock is held for long
		d.set.formOf(stock).Free(nil, classOf(stock), batch, unused)
	}
	d.weight.Add(-d.weigh(stock, len(entries)))
	return pending
}

// fillBare fills dst with bare entries.
func (d *depot) fillBare(dst []Entry) {
	dst = dst[d.recycler.take(dst):]
	for _, other := range d.set.depots {
		if len(dst) > 0 && other.recycler.len() > surplus {
			dst = dst[other.recycler.take(dst):]
		}
	}
	for i := range dst {
		dst[i] = d.set.rules.NewBare()
	}
}

// Recycle keeps entries that have become bare. c is the cache that they are from, or nil, and home is the arena that has had their slots.
func (s *Set) Recycle(c *Cache, home int, entries []Entry) {
	if c != nil && len(entries) == 1 && c.Stocks[Bare].HasRoom() {
		c.Stocks[Bare].Push(entries[0])
	} else {
		s.depots[home].recycler.put(entries)
	}
}

// Loosen returns to the arenas the free slots of a stock that wait in one arena's transfer, and those in the current P's
// cache if they are many. Until then, their subpages look fuller than they are.
func (s *Set) Loosen(home int, stock uint8) {
	const many = 32
	if d := s.depots[home]; d.weight.Load() > 0 && d.transfer[stock].len() > 0 {
		d.sweepShelf(stock, arena.Expired, 0)
		s.Wake()
		s.LetGo(nil)
	}
	if s.stocked(stock) >= many {
		c, id := s.acquire(nil)
		c.flush(stock, c.Stocks[stock].Len(), 0)
		s.yield(c, id)
		s.LetGo(nil)
	}
}

// sweepDepots ages what waits in the depots and frees what expires. It reports whether any is left.
func (s *Set) sweepDepots(elapsed arena.Age) (pending bool) {
	// The transfers come first, as what they free adds to the recyclers.
	for _, d := range s.depots {
		pending = d.sweepTransfer(elapsed, arena.Idle) || pending
	}
	for _, d := range s.depots {
		_, left := d.recycler.sweep(elapsed) // the collector takes the entries that expire
		pending = pending || left
	}
	return pending
}
