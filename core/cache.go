package core

import (
	"slices"
	"sync/atomic"
	"time"

	"github.com/bufsmith/bufsmith/core/internal/arena"
	"github.com/bufsmith/bufsmith/core/internal/leak"
)

// A cache is a stock of free slots for each size class, and one of bare headers. It
// has no lock: it belongs to a pinned section, to the goroutine that checked it out
// of its P, or to the owner of a [Cache].
type cache struct {
	// countdown is the number of allocations left before one must take the slow
	// path, to trim or to be sampled. One decrement serves both.
	countdown int

	// gate is the pool whose slots a Cache's release may push here, or nil while none may.
	gate atomic.Pointer[Pool]

	stocks [256]stock // any uint8 is an index, so the fast paths check none

	pool  *Pool // of a Cache, until that is closed
	owner *Pool // the same, for those who hold cacheSet.mu

	set         *cacheSet
	limits      *stockLimits
	granted     int64            // the bytes that the stocks have cells for; see cache_allowance.go
	mostGranted int64            // no one stock has more of them
	misses      [numStocks]int32 // since a trim last found some of the stock not needed
	prefaulters [numStocks]prefaulter
	batch       [maxBatch]*Header // for a refill to work in
	binding

	counted   int // the value that countdown was last given
	untilTrim int
	trims     int
	sampler   leak.Sampler

	untilSize, sizePeriod int // for the profile of sizes

	warmth   warmth      // if it is a P's
	recalled atomic.Bool // and a reclaimer waits for it; written under cacheSet.mu
	watch    watch       // the scavenger's
}

const maxBatchBytes = 256 << 10 // in the slots that one refill takes

// stock returns that of a class, of bare or of noStock.
func (c *cache) stock(class uint8) *stock { return &c.stocks[class] }

// count books one allocation of size bytes on the slow path, trims if that is due, and reports
// whether the leak detector wants the allocation.
func (c *cache) count(size int) (sampled bool) {
	if c.countdown > 0 {
		c.countdown--
		return false
	}
	n := c.counted + 1
	if c.untilTrim -= n; c.untilTrim <= 0 {
		c.untilTrim = c.set.trimInterval
		c.trim()
	}
	if c.untilSize -= n; c.untilSize <= 0 {
		c.sizePeriod, c.untilSize = c.set.sizes.record(size, c.sizePeriod)
	}
	sampled = c.sampler.Advance(n)
	c.rewind()
	return sampled
}

func (c *cache) rewind() {
	c.counted = min(c.untilTrim, c.untilSize, c.sampler.Until()) - 1
	if c.set.slowOnly {
		c.counted = 0
	}
	c.countdown = c.counted
}

// get returns a header with a slot of the class.
func (c *cache) get(class uint8) (*Header, error) {
	s, d := c.stock(class), c.depot
	if s.hasSome() {
		return s.pop(), nil
	}
	batch := c.batch[:]
	if c.set.queue.Len() > 0 {
		batch = batch[:1] // a slot in stock could be what the waiter lacks
	}
	n := d.withdraw(class, batch[:min(c.withdrawal(class), len(batch))])
	if n == 0 {
		var err error
		if n, err = c.fetch(class, batch[:min(c.batchSize(class), len(batch))]); err != nil {
			return nil, err
		}
		slices.Reverse(batch[:n]) // so that they come out in the order the arena gave them
	}
	s.setLen(copy(s.cells, batch[:n-1]))
	return batch[n-1], nil
}

// withdrawal returns the number of slots to take from the transfer on a miss.
func (c *cache) withdrawal(class uint8) int {
	return c.afford(class, min(c.depot.transfer[class].len(), half(c.limits[class]), maxBatch))
}

// batchSize returns the number of slots to fetch from the arena on a miss. It is 1 until demand
// has outrun the whole stock, so a light user takes nothing it does not ask for.
func (c *cache) batchSize(class uint8) int {
	limit := c.limits[class]
	if int(c.misses[class]) < limit {
		c.misses[class]++
		c.prefaulters[class] = prefaulter{}
		return 1
	}
	return c.afford(class, min(limit/2, maxBatch, maxBatchBytes/c.set.sizeOf(class)))
}

// afford returns how many of n slots can be taken, if all but one are to be stocked.
func (c *cache) afford(class uint8, n int) int {
	if n <= 1 {
		return 1
	}
	c.grant(class, n-1)
	return min(n, len(c.stock(class).cells)+1)
}

// fetch fills the front of batch with new slots from the arena, and returns how far.
func (c *cache) fetch(class uint8, batch []*Header) (n int, err error) {
	d, spare := c.depot, c.stockBare(len(batch))
	first := spare.len() - len(batch)
	headers := spare.cells[first:spare.n]
	r := arena.Request{Grow: d.weight.Load() == 0}
	if n, err = d.attach(class, headers, &r); n == 0 && !r.Grow {
		d.sweepTransfer(arena.Expired, 0)
		c.set.wake()
		r.Grow = true
		n, err = d.attach(class, headers, &r)
	}
	c.prefaulters[class].grew(&r)
	if r.Contended {
		c.clash(c.set, time.Now())
	}
	copy(batch, headers[:n])
	spare.remove(first, n)
	for _, h := range batch[:n] {
		h.stock, h.idle = c.set.stocks[class], false
	}
	return n, err
}

// stockBare returns the stock of bare headers, with at least n ≤ maxBatch in it.
func (c *cache) stockBare(n int) *stock {
	s := c.stock(bare)
	if s.len() < n {
		s.resize(2 * maxBatch)
		c.depot.fillBare(s.cells[s.n:][:maxBatch])
		s.setLen(s.len() + maxBatch)
	}
	return s
}

// put keeps a closed header. A stock that is full and cannot grow gives up its older half.
func (c *cache) put(h *Header, class uint8) {
	s := c.stock(class)
	if !s.hasRoom() {
		c.grant(class, max(2*s.len(), 1))
	}
	if !s.hasRoom() {
		if s.n == 0 {
			c.overflow(class, []*Header{h})
			return
		}
		n := half(s.len())
		c.overflow(class, s.cells[:n])
		s.remove(0, n)
	}
	s.push(h)
}

func half(n int) int { return (n + 1) / 2 }

// overflow gives up headers that another cache may soon want.
func (c *cache) overflow(class uint8, headers []*Header) {
	if class != bare && c.set.depots.home(headers[0]).deposit(class, headers) {
		c.set.wake()
	} else {
		c.giveBack(class, headers, 0)
	}
}

func (c *cache) giveBack(class uint8, headers []*Header, unused arena.Age) {
	switch spare := c.stock(bare); {
	case class == bare:
		c.depot.recycler.put(headers)
	case len(headers) == 1 && spare.hasRoom():
		c.set.depots.home(headers[0]).detach(headers, unused)
		spare.push(headers[0])
	default:
		c.set.depots.free(headers, unused)
	}
	c.set.wake()
}

// flush gives back the n oldest headers of a stock.
func (c *cache) flush(class uint8, n int, unused arena.Age) {
	if s := c.stock(class); n > 0 {
		c.giveBack(class, s.cells[:n], unused)
		s.remove(0, n)
	}
}

// trim gives back the slots that were not needed since the last trim, and their cells.
func (c *cache) trim() {
	for class := range uint8(len(c.set.depots.classes)) {
		s := c.stock(class)
		unneeded := s.unneeded()
		if c.settling > 0 {
			unneeded = s.len()
		}
		if unneeded > 0 {
			c.flush(class, unneeded, 0)
			c.revoke(class, unneeded)
			c.misses[class] = 0
		}
	}
	c.makeWay(0, 0)
	c.trims++
	c.settling = max(c.settling-1, 0)
	c.checkCompany(c.set)
}

// drain gives back everything.
func (c *cache) drain(unused arena.Age) {
	for class := range uint8(numStocks) {
		s := c.stock(class)
		c.flush(class, s.len(), unused)
		clear(s.cells[:cap(s.cells)])
		s.cells, c.misses[class] = s.cells[:0], 0
	}
	c.granted, c.batch = 0, [maxBatch]*Header{}
}
