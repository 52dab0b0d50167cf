package cache

import (
	"slices"
	"sync/atomic"
	"time"

	"github.com/bufsmith/bufsmith/core/internal/arena"
	"github.com/bufsmith/bufsmith/core/internal/leak"
)

// A Cache is a stock of free slots for each form and size class, and one of bare entries. It has no lock: it belongs to a
// pinned section, to the goroutine that checked it out of its P, or to its owner.
type Cache struct {
	// Countdown is the number of allocations left before one must take the slow
	// path, to trim or to be sampled. One decrement serves both.
	Countdown int

	// Gate is the set whose entries an owner may push here by itself, or nil while it may push none.
	Gate atomic.Pointer[Set]

	_      [48]byte
	Stocks [numStocks]Stock

	set    *Set
	owned  bool // it is not a P's; written under Set.mu
	closed bool // by its owner

	limits      *stockLimits
	allowed     grants
	misses      [numStocks]int32 // since a trim last found some of the stock not needed
	prefaulters []prefaulter     // by class; nil until one is needed
	batch       [MaxBatch]Entry  // for a refill to work in
	request     arena.Request    // the same
	binding

	counted   int // the value that Countdown was last given
	untilTrim int
	trims     int

	sampler, largeSampler leak.Sampler

	untilSize, sizePeriod int // for the profile of sizes

	warmth   warmth      // if it is a P's
	recalled atomic.Bool // and a reclaimer waits for it; written under Set.mu
	watch    watch       // the scavenger's
}

const (
	// MaxBatch is the most entries that a cache fetches at once.
	MaxBatch = 64

	maxBatchBytes = 256 << 10 // in the slots that one refill takes
)

// Serves reports whether an owner's cache is open, and of the given set. c may be nil. The owner asks, although a proxy closes it.
//
//go:norace
func (c *Cache) Serves(s *Set) bool { return c != nil && c.set == s && !c.closed }

// Arena returns the arena that the cache gets its slots from.
func (c *Cache) Arena() *arena.Arena { return c.depot.arena }

// TryPop counts an allocation and returns an entry of a stock. It returns nil if that takes the slow path.
func (c *Cache) TryPop(stock uint8) Entry {
	if s := &c.Stocks[stock]; c.Countdown != 0 && s.N > 0 {
		c.Countdown--
		return s.Pop()
	}
	return nil
}

// sample counts an allocation, and returns what the leak detector makes of it. missed says that no stock has a slot for it.
// Each allocation is up to exactly one of the two samplers, so their weights add up.
func (c *Cache) sample(size int, missed bool) leak.Sample {
	weight := float32(c.count(size))
	if missed && size >= leak.Large {
		weight = c.largeSampler.AdvanceBytes(size)
	}
	return c.set.rules.Detector.Sample(weight)
}

// count books one allocation of size bytes on the slow path, and trims if that is due. It returns the allocation's weight as a sample.
func (c *Cache) count(size int) (weight int) {
	if c.Countdown > 0 {
		c.Countdown--
		return 0
	}
	n := c.counted + 1
	if c.untilTrim -= n; c.untilTrim <= 0 {
		c.untilTrim = c.set.rules.TrimInterval
		c.trim()
	}
	if c.untilSize -= n; c.untilSize <= 0 {
		c.sizePeriod, c.untilSize = c.set.sizes.record(size, c.sizePeriod)
	}
	weight = c.sampler.Advance(n)
	c.rewind()
	return weight
}

func (c *Cache) rewind() {
	c.counted = min(c.untilTrim, c.untilSize, c.sampler.Until()) - 1
	if c.set.rules.SlowOnly {
		c.counted = 0
	}
	c.Countdown = c.counted
}

// get returns an entry of a stock of slots.
func (c *Cache) get(stock uint8) (Entry, error) {
	s, d := &c.Stocks[stock], c.depot
	if s.N > 0 {
		return s.Pop(), nil
	}
	most := MaxBatch
	if c.set.queue.Len() > 0 || c.set.lean.Load() > 0 {
		most = 1 // a slot in stock could be what another request lacks
	}
	n := d.withdraw(stock, c.batch[:c.afford(stock, min(d.transfer[stock].len(), half(int(c.limits[stock])), most))])
	if n == 0 {
		var err error
		if n, err = c.fetch(stock, c.batch[:c.batchSize(stock, most)]); err != nil {
			return nil, err
		}
		slices.Reverse(c.batch[:n]) // so that they come out in the order the arena gave them
	}
	s.setLen(copy(s.Cells, c.batch[:n-1]))
	return c.batch[n-1], nil
}

// batchSize returns the number of slots to fetch from the arena on a miss. It is 1 until demand
// has outrun the whole stock, so a light user takes nothing it does not ask for. It stays 1 for
// large slots, which gain little from a batch, so that the leak detector sees each new one.
func (c *Cache) batchSize(stock uint8, most int) int {
	limit := c.limits[stock]
	if c.misses[stock] < limit || c.Stocks[stock].Size >= leak.Large {
		c.misses[stock] = min(c.misses[stock]+1, limit)
		return 1
	}
	return c.afford(stock, min(int(limit/2), most, maxBatchBytes/int(c.Stocks[stock].Size)))
}

// afford returns how many of n slots can be taken, if all but one are to be stocked.
func (c *Cache) afford(stock uint8, n int) int {
	if n <= 1 {
		return 1
	}
	c.grant(stock, n-1)
	return min(n, len(c.Stocks[stock].Cells)+1)
}

// fetch fills the front of batch with new slots from the arena, and returns how far.
func (c *Cache) fetch(stock uint8, batch []Entry) (n int, err error) {
	d, form, r := c.depot, c.set.formOf(stock), &c.request
	*r = arena.Request{Grow: d.weight.Load() == 0}
	if n, err = form.Fetch(c, classOf(stock), batch, r); n == 0 && !r.Grow {
		d.sweepTransfer(arena.Expired, 0)
		c.set.Wake()
		r.Grow = true
		n, err = form.Fetch(c, classOf(stock), batch, r)
	}
	if c.prefault(stock, r); r.Contended {
		c.clash(c.set, time.Now())
	}
	*r = arena.Request{} // it points into a chunk
	return n, err
}

// StockBare returns the stock of bare entries, with at least n ≤ MaxBatch in it.
func (c *Cache) StockBare(n int) *Stock {
	s := &c.Stocks[Bare]
	if s.Len() < n {
		s.resize(2 * MaxBatch)
		c.depot.fillBare(s.Cells[s.N:][:MaxBatch])
		s.setLen(s.Len() + MaxBatch)
	}
	return s
}

// put keeps an entry. A stock that is full and cannot grow gives up its older half.
func (c *Cache) put(stock uint8, e Entry) {
	s := &c.Stocks[stock]
	if c.batch[0] = e; stock != Bare && !c.owned && c.set.spendLean() {
		c.giveBack(stock, c.batch[:1], 0)
		return
	}
	if !s.HasRoom() {
		c.grant(stock, max(2*s.Len(), 1))
	}
	if !s.HasRoom() {
		if s.N == 0 {
			c.overflow(stock, c.batch[:1])
			return
		}
		n := half(s.Len())
		c.overflow(stock, s.Cells[:n])
		s.Remove(0, n)
	}
	s.Push(e)
}

func half(n int) int { return (n + 1) / 2 }

// overflow gives up entries that another cache may soon want.
func (c *Cache) overflow(stock uint8, entries []Entry) {
	if stock != Bare && c.set.depots[c.set.formOf(stock).Home(classOf(stock), entries[0])].deposit(stock, entries) {
		c.set.Wake()
	} else {
		c.giveBack(stock, entries, 0)
	}
}

func (c *Cache) giveBack(stock uint8, entries []Entry, unused arena.Age) {
	if stock == Bare {
		c.depot.recycler.put(entries)
	} else {
		c.set.formOf(stock).Free(c, classOf(stock), entries, unused)
	}
	c.set.Wake()
}

// flush gives back the n oldest entries of a stock.
func (c *Cache) flush(stock uint8, n int, unused arena.Age) {
	if s := &c.Stocks[stock]; n > 0 {
		c.giveBack(stock, s.Cells[:n], unused)
		s.Remove(0, n)
	}
}

// trim gives back the slots that were not needed since the last trim, and their cells.
func (c *Cache) trim() {
	for stock := range c.allowed.stocks {
		s := &c.Stocks[stock]
		unneeded := c.set.formOf(stock).Unneeded(s)
		if c.settling > 0 {
			unneeded = s.Len()
		}
		if unneeded > 0 {
			c.flush(stock, unneeded, 0)
			c.revoke(stock, unneeded)
			c.misses[stock] = 0
		}
	}
	c.makeWay(0, 0)
	c.trims++
	c.settling = max(c.settling-1, 0)
	c.checkCompany(c.set)
}

// drain gives back everything.
func (c *Cache) drain(unused arena.Age) {
	empty := func(stock uint8) {
		s := &c.Stocks[stock]
		c.flush(stock, s.Len(), unused)
		clear(s.Cells[:cap(s.Cells)])
		s.Cells = s.Cells[:0]
	}
	for stock := range c.allowed.stocks {
		empty(stock)
	}
	empty(Bare) // last, since the others add to it
	c.allowed, c.misses, c.batch = grants{}, [numStocks]int32{}, [MaxBatch]Entry{}
}
