package core

import (
	"sync"
	"sync/atomic"

	"github.com/bufsmith/bufsmith/core/internal/arena"
	"github.com/bufsmith/bufsmith/core/internal/budget"
	"github.com/bufsmith/bufsmith/core/internal/build"
	"github.com/bufsmith/bufsmith/core/internal/leak"
	"github.com/bufsmith/bufsmith/core/internal/pin"
	"github.com/bufsmith/bufsmith/core/internal/stack"
)

// stockLimits bound the length of each stock.
type stockLimits [numStocks]int

// A cacheSet is all the caches of a pool, and the rules that they share.
type cacheSet struct {
	places // the caches of the Ps

	// These are fixed.
	depots                 *depotSet
	ownLimits, placeLimits stockLimits      // of a Cache, and of a P's cache
	stocks                 [numStocks]uint8 // by class: where release may push a slot as it is, or noStock
	limit                  int64            // the pool's cap, or 0
	queue                  *budget.Queue
	leastAllowance         int64 // so that Config.MaxCachedCapacity fits
	trimInterval           int
	leakLevel              leak.Level
	slowOnly               bool   // every allocation takes the slow path
	wake                   func() // tells the scavenger that there may be something to return
	delay                  func() // nil except in tests; see handOver

	sizes sizeProfile

	enlisted atomic.Int32 // len(all)
	forPs    atomic.Int32 // of those, the ones that are not a Cache's
	awaited  atomic.Int32 // of those, the ones that have been recalled

	mu      sync.Mutex          // guards the rest
	all     map[*cache]struct{} // those that are bound to a depot
	parked  []*cache
	serials uintptr
	shut    bool // the gates; see reclaim.go
}

func (s *cacheSet) init(depots *depotSet, c *Config, b *budget.Budget, wake func()) {
	s.queue, b.Queue.Changed = &b.Queue, s.waitersChanged
	s.depots, s.limit, s.wake, s.all = depots, b.Limit, wake, make(map[*cache]struct{})
	s.places.init()
	s.trimInterval, s.leakLevel, s.slowOnly = c.trimInterval(), leak.Level(c.LeakDetection), build.Debug
	for class, sc := range depots.classes {
		s.ownLimits[class], s.stocks[class] = c.stockLimit(sc), noStock
		if s.ownLimits[class] > 0 && !c.ZeroOnRelease {
			s.stocks[class] = uint8(class)
		}
		if sc.Size <= c.MaxCachedCapacity {
			s.leastAllowance = int64(sc.Size)
		}
	}
	if !c.ExplicitCachesOnly {
		s.placeLimits = s.ownLimits
	}
	s.ownLimits[bare], s.placeLimits[bare] = 2*maxBatch, 2*maxBatch
}

// limits returns those of a Cache, or else those of a P's cache.
func (s *cacheSet) limits(own bool) *stockLimits {
	if own {
		return &s.ownLimits
	}
	return &s.placeLimits
}

// sizeOf returns the size of the slots in a stock.
func (s *cacheSet) sizeOf(class uint8) int {
	if class == bare {
		return 0
	}
	return s.depots.classes[class].Size
}

// newCache returns an empty cache: for a Cache of the given pool, or if that is nil for a P. One for a
// P is bound to an arena that is already in use.
func (s *cacheSet) newCache(owner *Pool) (c *cache) {
	forP := owner == nil
	period, until := s.sizes.record(0, 0)
	s.mu.Lock()
	defer s.mu.Unlock()
	if forP {
		s.forPs.Add(1)
		c, _ = stack.Pop(&s.parked)
	}
	if c == nil {
		c = &cache{set: s, limits: s.limits(!forP)}
	}
	s.serials++
	c.untilTrim, c.sampler = s.trimInterval, leak.NewSampler(s.leakLevel)
	c.binding, c.warmth = binding{serial: s.serials}, warmth{}
	c.sizePeriod, c.untilSize, c.pool, c.owner = period, until, owner, owner
	s.setGate(c)
	c.rewind()
	s.all[c] = struct{}{}
	s.enlisted.Add(1)
	c.bind(s.leastUsed(forP))
	return c
}

// retire empties a cache that nothing will use again. It keeps a few of the Ps' for reuse.
func (s *cacheSet) retire(c *cache, unused arena.Age, forP bool) {
	const maxParked = 8
	c.drain(unused)
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.all, c)
	c.gate.Store(nil)
	s.enlisted.Add(-1)
	c.bind(nil)
	if forP {
		s.forPs.Add(-1)
		if c.recalled.Swap(false) {
			s.awaited.Add(-1)
		}
		if len(s.parked) < maxParked {
			s.parked = append(s.parked, c)
		}
	}
}

// cachedSlots returns about how many slots of each class are in caches.
func (s *cacheSet) cachedSlots() (slots [numStocks]int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for c := range s.all {
		for class, n := range c.census().slots {
			slots[class] += int64(n)
		}
	}
	return slots
}

// acquire returns a cache for the caller alone: own, or if that is nil the current P's. The
// caller must pass both results to yield.
func (s *cacheSet) acquire(own *cache) (c *cache, id int) {
	if own != nil {
		return own, noPlace
	}
	if c, id = s.checkOut(); c == &noCache {
		c = s.newCache(nil)
	} else if c.warmth.resume() {
		c.trim() // the scavenger has found it too quiet to trim itself
	}
	return c, id
}

// yield undoes acquire.
func (s *cacheSet) yield(c *cache, id int) {
	if id == noPlace {
		s.letGo(c)
		return
	}
	s.handOver()
	if w := &c.warmth; s.queue.Len() > 0 || w.visits >= busyVisits && s.pressed() {
		w.visits = 0
	}
	recalled := c.recalled.Load()
	if s.handOver(); recalled || !s.checkIn(c, id) {
		s.retire(c, 0, true)
	}
	s.wake()
}

// pop counts an allocation and returns a header from a stock of own, or if that is nil of the
// current P's cache. It returns nil if that takes the slow path.
func (s *cacheSet) pop(class uint8, own *cache) (h *Header) {
	if own != nil {
		return own.tryPop(class)
	}
	id := pin.Enter()
	h = s.at(id).tryPop(class)
	pin.Leave(id)
	return h
}

func (c *cache) tryPop(class uint8) *Header {
	if s := c.stock(class); c.countdown != 0 && s.hasSome() {
		c.countdown--
		return s.pop()
	}
	return nil
}

// put keeps a closed header in a stock of own, or if that is nil of the current P's cache.
func (s *cacheSet) put(h *Header, class uint8, own *cache) {
	if own == nil {
		id := pin.Enter()
		if stock := s.at(id).stock(class); stock.hasRoom() {
			stock.push(h)
			pin.Leave(id)
			return
		}
		pin.Leave(id)
	}
	c, id := s.acquire(own)
	c.put(h, class)
	s.yield(c, id)
}
