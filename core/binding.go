package core

import (
	"slices"
	"time"
)

// A binding is a cache's tie to an arena. The caches of the Ps start on the arenas that are
// already open, since each costs a chunk, and move on only under contention.
type binding struct {
	arena *Arena // written under pool.mu; nil while the cache is parked or closed

	clashes      int // since clashingFrom
	clashingFrom time.Time
	settling     int // trims that must still flush everything, after a move
}

func (c *cache) bind(a *Arena) {
	if c.arena != nil {
		c.arena.caches--
	}
	if c.arena = a; a != nil {
		a.caches++
	}
}

// leastUsed returns the first arena with the fewest caches. If open is set it passes
// over those with none, as each arena in use costs a chunk. The caller holds p.mu.
func (p *Pool) leastUsed(open bool) *Arena {
	load := func(a *Arena) int {
		if open && a.caches == 0 {
			return len(p.caches) + 1
		}
		return a.caches
	}
	return slices.MinFunc(p.arenas, func(a, b *Arena) int { return load(a) - load(b) })
}

// checkCompany is called at each trim. Two busy caches seldom meet at a lock, but their small
// slots end up side by side, and the processors then fight over those cache lines: two cores
// do no more than one. So taking turns at trimming counts as a clash too.
func (c *cache) checkCompany() {
	if last := c.arena.lastTrimmer.Swap(c); last != c && last != nil {
		c.clash(time.Now())
	}
}

// clash notes one sign of contention, and moves the cache to a quieter arena if they are
// frequent. A few mean nothing: every goroutine waits while the first chunk is mapped, or when
// the OS deschedules the thread that holds a lock.
func (c *cache) clash(now time.Time) {
	const (
		window = 10 * time.Millisecond
		enough = 16
		// Live buffers bring the old arena's slots back for a while.
		settlingTrims = 64
	)
	if now.Sub(c.clashingFrom).Abs() > window { // a synctest bubble has a clock of its own
		c.clashingFrom, c.clashes = now, 0
	}
	if c.clashes++; c.clashes < enough {
		return
	}
	c.clashes = 0
	p := c.pool
	p.mu.Lock()
	defer p.mu.Unlock()
	if a := p.leastUsed(false); a.caches < c.arena.caches-1 {
		c.bind(a)
		c.settling = settlingTrims
	}
}
