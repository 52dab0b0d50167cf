package core

import (
	"slices"
	"time"
)

// A cache is a stock of free slots for each size class, and one of bare headers. It
// has no lock: it belongs to a pinned section, to the goroutine that checked it out
// of its P, or to the owner of a [Cache].
type cache struct {
	// countdown is the number of allocations left before one must take the slow
	// path, to trim or to be sampled. One decrement serves both.
	countdown int
	pool      *Pool
	stocks    [numStocks]stock

	binding

	counted   int // the value that countdown was last given
	untilTrim int
	trims     int
	sampler   sampler
}

const (
	maxBatch      = 64        // slots that one refill takes
	maxBatchBytes = 256 << 10 // and their size
	bareLimit     = 2 * maxBatch
)

// The fast paths ask first and then act, rather than test what an attempt returns,
// because that compiles to one straight line. c may be nil in the questions.

// has reports whether pop may be called.
func (c *cache) has(class uint8) bool {
	return c != nil && class < numStocks && c.countdown != 0 && c.stocks[class].len() > 0
}

// pop counts an allocation and returns a header with a slot of the class.
func (c *cache) pop(class uint8) *Header {
	h := c.stocks[class].top()
	c.countdown--
	return h
}

// hasRoom reports whether push may be called.
func (c *cache) hasRoom(class uint8) bool {
	return c != nil && class < numStocks && c.stocks[class].hasRoom()
}

// push keeps a closed header.
func (c *cache) push(h *Header, class uint8) {
	s := &c.stocks[class]
	n := len(s.headers)
	s.headers = s.headers[:n+1]
	s.headers[n] = h
}

// count books one allocation on the slow path, trims if that is due, and reports
// whether the leak detector wants the allocation.
func (c *cache) count() (sampled bool) {
	if c.countdown > 0 {
		c.countdown--
		return false
	}
	n := c.counted + 1
	if c.untilTrim -= n; c.untilTrim <= 0 {
		c.trim()
	}
	sampled = c.sampler.advance(n)
	c.rewind()
	return sampled
}

func (c *cache) rewind() {
	c.counted = min(c.untilTrim, c.sampler.until) - 1
	if c.pool.slowOnly {
		c.counted = 0
	}
	c.countdown = c.counted
}

// get returns a header with a slot of the class.
func (c *cache) get(class uint8) (*Header, error) {
	s := &c.stocks[class]
	a := c.arena
	if len(s.headers) > 0 || a.withdraw(class, s) {
		return s.top(), nil
	}
	headers := c.bareHeaders(c.batchSize(class))
	r := request{grow: a.transfer.weight.Load() == 0}
	n, err := a.alloc(class, headers, &r)
	if n == 0 && !r.grow {
		a.sweepTransfer(expired, 0)
		c.pool.scavenger.wake()
		r.grow = true
		n, err = a.alloc(class, headers, &r)
	}
	if r.contended {
		c.clash(time.Now())
	}
	if err != nil {
		return nil, err
	}
	// Keep the rest so that they come out in the order the arena gave them.
	h := headers[0]
	s.reserve(n-1, c.pool.limits[class])
	s.headers = append(s.headers, headers[1:n]...)
	slices.Reverse(s.headers)
	b := &c.stocks[bare]
	b.remove(len(b.headers)-len(headers), n)
	return h, nil
}

// batchSize returns the number of slots to fetch on a miss. It is 1 until demand has
// outrun the whole stock, so a light user takes nothing it does not ask for.
func (c *cache) batchSize(class uint8) int {
	s, limit := &c.stocks[class], c.pool.limits[class]
	if int(s.misses) < limit {
		s.misses++
		return 1
	}
	return max(1, min(limit/2, maxBatch, maxBatchBytes/c.pool.geometry.Classes[class].Size))
}

// bareHeaders returns the top n ≤ maxBatch bare headers, still in their stock.
func (c *cache) bareHeaders(n int) []*Header {
	s := &c.stocks[bare]
	if len(s.headers) < n {
		s.reserve(bareLimit, bareLimit)
		s.headers = c.arena.refillBare(s.headers)
	}
	return s.headers[len(s.headers)-n:]
}

func (c *cache) getBare() *Header {
	c.bareHeaders(1)
	return c.stocks[bare].top()
}

// put keeps a header, and makes room in a full stock by giving up its older half.
func (c *cache) put(h *Header, class uint8) {
	s, limit := &c.stocks[class], c.pool.limits[class]
	switch n := half(limit); {
	case len(s.headers) < limit:
	case class != bare && s.headers[0].span.arena.deposit(class, s.headers[:n]):
		s.remove(0, n)
		c.pool.scavenger.wake()
	default:
		c.flush(class, n, 0)
	}
	s.reserve(len(s.headers)+1, limit)
	s.headers = append(s.headers, h)
}

func half(n int) int { return (n + 1) / 2 }

// flush gives up the n oldest headers of a stock.
func (c *cache) flush(class uint8, n int, unused age) {
	if n == 0 {
		return
	}
	s := &c.stocks[class]
	if class == bare {
		c.arena.recycler.put(s.headers[:n])
	} else {
		freeSlots(s.headers[:n], unused)
	}
	s.remove(0, n)
	c.pool.scavenger.wake()
}

// trim gives back the slots that were not needed since the last trim.
func (c *cache) trim() {
	for class := range uint8(len(c.pool.geometry.Classes)) {
		s := &c.stocks[class]
		if c.settling > 0 {
			s.low = int32(s.len())
		}
		if s.low > 0 {
			c.flush(class, int(s.low), 0)
			s.misses = 0
		}
		s.low = int32(len(s.headers))
	}
	c.untilTrim = c.pool.trimInterval
	c.trims++
	c.settling = max(c.settling-1, 0)
	c.checkCompany()
}

// drain gives back everything.
func (c *cache) drain(unused age) {
	for class := range uint8(numStocks) {
		s := &c.stocks[class]
		c.flush(class, len(s.headers), unused)
		clear(s.headers[:cap(s.headers)])
		s.misses = 0
	}
}
