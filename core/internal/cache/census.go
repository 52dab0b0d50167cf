package cache

import "github.com/bufsmith/bufsmith/core/internal/pin"

// A census is what a cache held at about some moment.
type census struct {
	slots         [numStocks]int32
	allocs, trims int // allocs changes with each allocation
}

// census may be called by any goroutine. It reads words that the owner writes with
// no synchronization, which is what keeps statistics off the fast path. Go defines
// such a read to return a value that was written, and no pointer is followed, so
// the result is at worst out of date.
//
//go:norace
//go:noinline
func (c *Cache) census() census {
	n := census{allocs: c.counted - c.Countdown - c.untilTrim, trims: c.trims}
	for stock := range n.slots {
		n.slots[stock] = int32(c.Stocks[stock].N)
	}
	return n
}

// hasCells reports whether the cache could hold a slot. It reads as census does.
//
//go:norace
//go:noinline
func (c *Cache) hasCells() bool { return c.allowed.granted > 0 }

// stocked returns about how many entries the current P has in a stock. It reads as census does.
//
//go:norace
func (s *Set) stocked(stock uint8) (n uint) {
	id := pin.Enter()
	if id < MaxPlaces {
		n = s.table[id].hot.Load().Stocks[stock].N + s.table[id].cold.Load().Stocks[stock].N
	}
	pin.Leave(id)
	return n
}

// Counts are numbers of free slots, by size class.
type Counts [Second]int64

// Cached returns about how many slots are in caches.
func (s *Set) Cached() (slots Counts) {
	s.eachCached(func(class uint8, n int64) { slots[class] += n })
	return slots
}

func (s *Set) eachCached(add func(class uint8, n int64)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, c := range s.all {
		if c.hasCells() {
			for stock, n := range c.census().slots {
				if n > 0 && stock != Bare {
					add(classOf(uint8(stock)), int64(n))
				}
			}
		}
	}
}

// InTransfer returns about how many slots are in the transfers.
func (s *Set) InTransfer() (slots Counts) {
	s.eachInTransfer(func(class uint8, n int64) { slots[class] += n })
	return slots
}

func (s *Set) eachInTransfer(add func(class uint8, n int64)) {
	for _, d := range s.depots {
		for stock := range d.stocked {
			add(classOf(stock), int64(d.transfer[stock].len()))
		}
	}
}

// FreeBytes returns about how many bytes are in caches and transfers together.
func (s *Set) FreeBytes() (bytes int64) {
	add := func(class uint8, n int64) { bytes += n * int64(s.group.Geometry.Classes[class].Size) }
	s.eachCached(add)
	s.eachInTransfer(add)
	return bytes
}

// Bound returns the number of caches that are bound to an arena.
func (s *Set) Bound(arena int) int { return int(s.depots[arena].caches.Load()) }
