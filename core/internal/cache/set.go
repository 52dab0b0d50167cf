package cache

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/bufsmith/bufsmith/core/internal/arena"
	"github.com/bufsmith/bufsmith/core/internal/budget"
	"github.com/bufsmith/bufsmith/core/internal/leak"
	"github.com/bufsmith/bufsmith/core/internal/pin"
	"github.com/bufsmith/bufsmith/core/internal/sizeclass"
	"github.com/bufsmith/bufsmith/core/internal/stack"
)

// Rules are what the caches of a set have in common.
type Rules struct {
	Limit          func(sizeclass.Class) int // the most entries in a stock of a class
	OwnedOnly      bool                      // the Ps' caches keep only bare entries
	LeastAllowance int64
	TrimInterval   int           // allocations
	IdleTimeout    time.Duration // negative for never
	SlowOnly       bool          // every allocation takes the slow path

	// Sweep, if not nil, ages free slots that are kept elsewhere, and reports whether any are left.
	Sweep func(elapsed arena.Age) bool

	NewBare  func() Entry
	Detector *leak.Detector
}

// stockLimits bound the length of each stock.
type stockLimits [numStocks]int32

// A Set is all the caches of a group of arenas. Its methods that take a cache named own use the current P's if that is nil.
type Set struct {
	places // the caches of the Ps

	// Delay is nil except in tests; see [Set.HandOver].
	Delay func()

	// These are fixed.
	group                  *arena.Group
	queue                  *budget.Queue
	rules                  Rules
	forms                  [2]Form
	depots                 []*depot    // by the number of their arena
	maxWeight              int64       // of one transfer
	ownLimits, placeLimits stockLimits // of an owner's cache, and of a P's

	scavenger scavenger
	sizes     sizeProfile

	enlisted atomic.Int32 // len(all)
	forPs    atomic.Int32 // of those, the ones that have no owner
	awaited  atomic.Int32 // of those, the ones that have been recalled
	lean     atomic.Int32 // see reclaim.go

	mu      sync.Mutex // guards the rest
	all     []*Cache   // those that are bound to a depot
	parked  []*Cache
	serials uintptr
	shut    bool // the gates; see reclaim.go
}

// Init makes s the set of a group that has its arenas.
func (s *Set) Init(g *arena.Group, r Rules, first, second Form) {
	s.group, s.rules, s.forms = g, r, [...]Form{first, second}
	s.queue, g.Budget.Queue.Changed = &g.Budget.Queue, s.waitersChanged
	s.init()
	s.scavenger.init(s)
	s.maxWeight = int64(min(maxTransfer, g.Geometry.ChunkSize()))
	if limit := g.Budget.Limit; limit > 0 {
		s.maxWeight = min(s.maxWeight, limit/16/int64(len(g.Arenas)))
	}
	for _, a := range g.Arenas {
		s.depots = append(s.depots, &depot{set: s, arena: a})
	}
	for class, sc := range g.Geometry.Classes {
		s.ownLimits[class], s.ownLimits[class+Second] = int32(r.Limit(sc)), int32(r.Limit(sc))
	}
	if !r.OwnedOnly {
		s.placeLimits = s.ownLimits
	}
	s.rules.Limit = nil // it may reach what the set must not keep alive
	s.ownLimits[Bare], s.placeLimits[Bare] = 2*MaxBatch, 2*MaxBatch
}

func (s *Set) limits(owned bool) *stockLimits {
	if owned {
		return &s.ownLimits
	}
	return &s.placeLimits
}

// NewCache returns an empty cache for an owner, on the least-used arena.
func (s *Set) NewCache() *Cache { return s.newCache(true) }

// newCache binds a P's cache to an arena that is already in use.
func (s *Set) newCache(owned bool) (c *Cache) {
	period, until := s.sizes.record(0, 0)
	s.mu.Lock()
	defer s.mu.Unlock()
	if !owned {
		s.forPs.Add(1)
		c, _ = stack.Pop(&s.parked)
	}
	if c == nil {
		c = &Cache{set: s, owned: owned, limits: s.limits(owned)}
		for class, sc := range s.group.Geometry.Classes {
			c.Stocks[class].Size, c.Stocks[class+Second].Size = uint32(sc.Size), uint32(sc.Size)
		}
	}
	s.serials++
	c.untilTrim, c.sampler, c.largeSampler = s.rules.TrimInterval, s.rules.Detector.NewSampler(), s.rules.Detector.NewSampler()
	c.binding, c.warmth = binding{serial: s.serials, position: len(s.all)}, warmth{}
	c.sizePeriod, c.untilSize = period, until
	s.setGate(c)
	c.rewind()
	s.all = append(s.all, c)
	s.enlisted.Add(1)
	c.bind(s.leastUsed(!owned))
	return c
}

// retire empties a cache that nothing will use again. It keeps a few of the Ps' for reuse.
func (s *Set) retire(c *Cache, unused arena.Age) {
	const maxParked = 8
	c.drain(unused)
	s.mu.Lock()
	defer s.mu.Unlock()
	if last, _ := stack.Pop(&s.all); last != c {
		s.all[c.position], last.position = last, c.position
	}
	c.Gate.Store(nil)
	s.enlisted.Add(-1)
	c.bind(nil)
	if !c.owned {
		s.forPs.Add(-1)
		if c.recalled.Swap(false) {
			s.awaited.Add(-1)
		}
		if len(s.parked) < maxParked {
			s.parked = append(s.parked, c)
		}
	}
}

// Trim gives back what an owner's cache holds.
func (c *Cache) Trim() {
	c.drain(0)
	c.set.LetGo(nil)
}

// Close is Trim, after which the cache serves no more.
func (c *Cache) Close() {
	c.closed = true
	c.set.retire(c, 0)
	c.set.LetGo(nil)
}

// Abandon is Close for a cache whose owner has dropped it. Nobody expects that work, so statistics must not see it half done.
func (c *Cache) Abandon() { c.set.Quietly(c.Close) }

// acquire returns a cache for the caller alone. The caller must pass both results to yield.
func (s *Set) acquire(own *Cache) (c *Cache, id int) {
	if own != nil {
		return own, noPlace
	}
	if c, id = s.checkOut(); c == &noCache {
		c = s.newCache(false)
	} else if c.warmth.resume() {
		c.trim() // the scavenger has found it too quiet to trim itself
	}
	return c, id
}

// yield undoes acquire.
func (s *Set) yield(c *Cache, id int) {
	if id == noPlace {
		s.LetGo(c)
		return
	}
	s.HandOver()
	if w := &c.warmth; s.queue.Len() > 0 || w.visits >= busyVisits && s.pressed() {
		w.visits = 0
	}
	recalled := c.recalled.Load()
	if s.HandOver(); recalled || !s.checkIn(c, id) {
		s.retire(c, 0)
	}
	s.Wake()
}

// TryPop is [Cache.TryPop].
func (s *Set) TryPop(stock uint8, own *Cache) (e Entry) {
	if own != nil {
		return own.TryPop(stock)
	}
	id := pin.Enter()
	e = s.Hot(id).TryPop(stock)
	pin.Leave(id)
	return e
}

// Get counts an allocation of size bytes, and returns an entry of a stock and whether the leak detector wants it. An
// error is from the budget.
func (s *Set) Get(stock uint8, size int, own *Cache) (e Entry, sample leak.Sample, err error) {
	c, id := s.acquire(own)
	if sample = c.sample(size, c.Stocks[stock].N == 0); stock == Bare {
		e = c.StockBare(1).Pop()
	} else {
		e, err = c.get(stock)
	}
	s.yield(c, id)
	return e, sample, err
}

// Count is Get for an allocation that no stock serves. It returns the arena to ask.
func (s *Set) Count(size int, own *Cache) (*arena.Arena, leak.Sample) {
	c, id := s.acquire(own)
	a, sample := c.Arena(), c.sample(size, true)
	s.yield(c, id)
	return a, sample
}

// GetBare returns a bare entry, and counts no allocation.
func (s *Set) GetBare(own *Cache) (e Entry) {
	if own == nil {
		id := pin.Enter()
		if stock := &s.Hot(id).Stocks[Bare]; stock.N > 0 {
			e = stock.Pop()
		}
		if pin.Leave(id); e != nil {
			return e
		}
	}
	c, id := s.acquire(own)
	e = c.StockBare(1).Pop()
	s.yield(c, id)
	return e
}

// Keeps reports whether a free slot of a class is for Put. If not, the caller returns it to its arena and calls Wake.
// Either way it then calls LetGo.
func (s *Set) Keeps(class uint8, own *Cache) bool {
	return s.limits(own != nil)[class] > 0 && s.queue.Len() == 0
}

// Put keeps an entry in a stock.
func (s *Set) Put(stock uint8, e Entry, own *Cache) {
	if s.HandOver(); own == nil {
		id := pin.Enter()
		if stock := &s.Hot(id).Stocks[stock]; stock.HasRoom() {
			stock.Push(e)
			pin.Leave(id)
			return
		}
		pin.Leave(id)
	}
	c, id := s.acquire(own)
	c.put(stock, e)
	s.yield(c, id)
}
