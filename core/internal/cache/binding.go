package cache

import (
	"slices"
	"time"
)

// A binding is a cache's tie to a depot, and so to an arena. The caches of the Ps start on the arenas
// that are already open, since each costs a chunk, and move on only under contention.
type binding struct {
	depot    *depot  // written under Set.mu; nil while the cache is parked or closed
	serial   uintptr // tells it from the other bindings
	position int     // in Set.all, whose lock guards it

	clashes      int // since clashingFrom
	clashingFrom time.Time
	settling     int // trims that must still flush everything, after a move
}

func (b *binding) bind(d *depot) {
	if b.depot != nil {
		b.depot.caches.Add(-1)
	}
	if b.depot = d; d != nil {
		d.caches.Add(1)
		if d.transfer == nil {
			d.transfer = new([numStocks]shelf)
		}
	}
}

// leastUsed returns the first depot with the fewest caches. If open is set it passes
// over those with none, as each arena in use costs a chunk. The caller holds s.mu.
func (s *Set) leastUsed(open bool) *depot {
	load := func(d *depot) int {
		if n := d.caches.Load(); n > 0 || !open {
			return int(n)
		}
		return len(s.all) + 1
	}
	return slices.MinFunc(s.depots, func(a, b *depot) int { return load(a) - load(b) })
}

// checkCompany is called at each trim. Two busy caches seldom meet at a lock, but their small
// slots end up side by side, and the processors then fight over those cache lines: two cores
// do no more than one. So taking turns at trimming counts as a clash too.
func (b *binding) checkCompany(s *Set) {
	if last := b.depot.lastTrimmer.Swap(b.serial); last != b.serial && last != 0 {
		b.clash(s, time.Now())
	}
}

// clash notes one sign of contention, and moves the cache to a quieter arena if they are
// frequent. A few mean nothing: every goroutine waits while the first chunk is mapped, or when
// the OS deschedules the thread that holds a lock.
func (b *binding) clash(s *Set, now time.Time) {
	const (
		window = 10 * time.Millisecond
		enough = 16
		// Live buffers bring the old arena's slots back for a while.
		settlingTrims = 64
	)
	if now.Sub(b.clashingFrom).Abs() > window { // a synctest bubble has a clock of its own
		b.clashingFrom, b.clashes = now, 0
	}
	if b.clashes++; b.clashes < enough {
		return
	}
	b.clashes = 0
	s.mu.Lock()
	defer s.mu.Unlock()
	if d := s.leastUsed(false); d.caches.Load() < b.depot.caches.Load()-1 {
		b.bind(d)
		b.settling = settlingTrims
	}
}
