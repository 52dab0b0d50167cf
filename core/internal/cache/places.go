package cache

import (
	"iter"
	"sync/atomic"
	"time"

	"github.com/bufsmith/bufsmith/core/internal/pin"
)

// places holds a cache for each P.
//
// A hot cache is used in place by sections that are pinned to its P. Anything that may block, such
// as a visit to an arena, first checks it out: it takes the pointer while pinned, and so has the
// cache to itself once unpinned.
//
// A cold cache is only ever checked out. That is several times slower, but any goroutine can take
// one away at no cost, where taking a hot one means stopping the world. So a cache starts cold, and
// turns hot once it is busy.
//
// A place that the scavenger has emptied stays empty. The next release on that P therefore takes
// the slow path, which wakes the scavenger. That is how an idle pool needs no timer while the fast
// path sets no flag.
type places struct {
	table [MaxPlaces]place

	used  atomic.Int32  // no place from here on has had a cache
	epoch atomic.Uint32 // the scavenger's ticks

	pressedAt atomic.Int64 // when a request last needed the caches' memory, or 0
}

// A place has a cache line to itself, since its P reads it on every call and each checkout writes it.
type place struct {
	hot, cold atomic.Pointer[Cache] // &noCache where there is none
	_         [48]byte
}

func hotCaches(p *place) *Cache  { return p.hot.Load() }
func coldCaches(p *place) *Cache { return p.cold.Load() }

const (
	// MaxPlaces is the number of Ps that have a cache; any beyond it use the arenas. A
	// table of fixed size is indifferent to changes of GOMAXPROCS.
	MaxPlaces = 1024
	noPlace   = -1

	// A cache is busy after this many checkouts within one tick of the scavenger.
	busyVisits = 128

	// No cache turns hot for this long after a request has needed the caches' memory.
	coldSpell = 250 * time.Millisecond
)

// warmth is what decides whether a cache is hot. Whoever has taken the cache from its place may use it.
type warmth struct {
	visits int
	epoch  uint32

	// A cache is cooling if it was made cold from another P. A section may still be in it, until
	// the world has stopped or a goroutine has been pinned to its P.
	cooling bool
}

// resume is for a goroutine that has checked the cache out. It reports whether it was cooling.
func (w *warmth) resume() (cooling bool) {
	cooling, w.cooling = w.cooling, false
	return cooling
}

// noCache stands in for a cache, so that the fast paths need no test. All its stocks are empty
// and full, and nothing writes it.
var noCache Cache

func (p *places) init() {
	for id := range MaxPlaces {
		p.table[id].hot.Store(&noCache)
		p.table[id].cold.Store(&noCache)
	}
}

// Hot returns the hot cache of a P, or one that is always empty and full. Only a section pinned to id may use it.
func (p *places) Hot(id int) *Cache {
	if uint(id) < MaxPlaces {
		return p.table[id].hot.Load()
	}
	return &noCache
}

// checkOut takes the current P's cache, or else &noCache, and returns the place to check in to.
func (p *places) checkOut() (c *Cache, id int) {
	id = pin.Enter()
	if c = p.Hot(id); c != &noCache {
		c = p.table[id].hot.Swap(&noCache)
	}
	if c == &noCache && id < MaxPlaces {
		c = p.table[id].cold.Swap(&noCache)
	}
	pin.Leave(id)
	return c, id
}

func (p *places) press() { p.pressedAt.Store(time.Now().UnixNano()) }

// pressed reports whether a cold spell is on.
func (p *places) pressed() bool {
	at := p.pressedAt.Load()
	if at == 0 {
		return false
	}
	if time.Duration(time.Now().UnixNano()-at).Abs() < coldSpell { // a synctest bubble has a clock of its own
		return true
	}
	p.pressedAt.CompareAndSwap(at, 0)
	return false
}

// checkIn puts a cache back, unless the P has got another meanwhile. A P does not wait for its
// cache, because the goroutine that has it may not run for long.
func (p *places) checkIn(c *Cache, id int) bool {
	if id >= MaxPlaces {
		return false
	}
	for used := p.used.Load(); int32(id) >= used && !p.used.CompareAndSwap(used, int32(id+1)); {
		used = p.used.Load()
	}
	mine, other := &p.table[id].hot, &p.table[id].cold
	if w, epoch := &c.warmth, p.epoch.Load(); w.visits < busyVisits {
		if w.epoch != epoch {
			w.epoch, w.visits = epoch, 0
		}
		w.visits++
		mine, other = other, mine
	}
	return other.Load() == &noCache && mine.CompareAndSwap(&noCache, c)
}

// occupied yields the number of each place that has a cache, and that cache.
func (p *places) occupied(which func(*place) *Cache) iter.Seq2[int, *Cache] {
	return func(yield func(int, *Cache) bool) {
		for id := range int(p.used.Load()) {
			if c := which(&p.table[id]); c != &noCache && !yield(id, c) {
				return
			}
		}
	}
}

// cool makes c cold, if it is still the hot cache of a place. If the P has a cold one already, c
// is left with the caller, and cool reports that.
func (p *places) cool(id int, c *Cache) (homeless bool) {
	if !p.table[id].hot.CompareAndSwap(c, &noCache) {
		return false
	}
	c.warmth = warmth{cooling: true}
	return !p.table[id].cold.CompareAndSwap(&noCache, c)
}
