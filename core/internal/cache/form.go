package cache

import (
	"github.com/bufsmith/bufsmith/core/internal/arena"
	"github.com/bufsmith/bufsmith/core/internal/sizeclass"
)

// A Form is one way to keep a free slot as an entry.
type Form interface {
	// Fetch fills the front of dst with entries for new slots from the cache's arena; see [arena.Arena.Alloc].
	Fetch(c *Cache, class uint8, dst []Entry, r *arena.Request) (n int, err error)

	// Free returns the slots of some entries to their arenas. c is the cache that they are from, or nil.
	Free(c *Cache, class uint8, entries []Entry, unused arena.Age)

	// Home returns the number of the arena that an entry's slot is from.
	Home(class uint8, e Entry) int

	// Unneeded returns how many of a stock's oldest entries have not been out since the last call.
	Unneeded(s *Stock) int
}

// A stock's number is its size class, plus Second if it is of the second form. Any uint8 is an index of
// Cache.Stocks, so the fast paths check none.
const (
	Second = 128
	// Bare is the stock of bare entries.
	Bare = sizeclass.Max
	// None is a stock that is always empty and always full.
	None = sizeclass.None

	numStocks = 256
)

func classOf(stock uint8) uint8 { return stock % Second }

func (s *Set) formOf(stock uint8) Form { return s.forms[stock/Second] }
