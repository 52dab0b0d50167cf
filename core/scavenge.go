package core

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/bufsmith/bufsmith/core/internal/alarm"
)

// An age is a time in ticks of the scavenger. Whatever lies unused is given back at
// the first tick that takes its age past idleAge: between 1 and 1¼ idle timeouts
// after its last use.
//
// Age is inherited. Slots from an idle cache, and pages from an idle subpage, arrive
// old, so memory falls through all the layers in one tick and not in one timeout each.
type age uint8

const (
	idleAge age = 4
	expired     = idleAge + 1
)

// The scavenger returns idle memory. It is a timer that is set while there may be
// something to return, and nothing at all otherwise.
type scavenger struct {
	pool *Pool

	// armed is true while a tick is coming. A tick clears it before it looks at the
	// pool, so whatever is freed too late for that tick sets the timer anew.
	armed atomic.Bool

	alarm alarm.Alarm

	mu       sync.Mutex // guards the next two
	period   time.Duration
	orphaned bool // the allocator is closed or collected

	watches []watch // guarded by pool.reclaiming; by P
}

// A watch is what the scavenger has seen of one P's cache.
type watch struct {
	last      census
	quiet     age // since the cache last changed
	untrimmed age // since it last trimmed itself
}

// tickPeriod returns the period for an idle timeout; 0 means never.
func tickPeriod(timeout time.Duration) time.Duration {
	switch {
	case timeout < 0:
		return 0
	case timeout == 0:
		timeout = defaultIdleTimeout
	}
	return max(timeout/time.Duration(idleAge), time.Millisecond)
}

// wake makes sure that a tick is coming.
func (s *scavenger) wake() {
	if !s.armed.Load() {
		s.arm()
	}
}

func (s *scavenger) arm() {
	s.mu.Lock()
	defer s.mu.Unlock()
	// With no period, armed stays set and only keeps callers out of here.
	if !s.armed.Swap(true) && s.period > 0 {
		s.alarm.Set(s.period)
	}
}

func (s *scavenger) tick() {
	p := s.pool
	p.reclaiming.Lock()
	defer p.reclaiming.Unlock()
	s.armed.Store(false)

	pending := false
	p.evict(func(id int, c *cache) (age, bool) {
		unused, due := s.observe(id, c)
		pending = pending || !due
		return unused, due
	})
	if p.sweep(1) || pending {
		s.wake()
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.orphaned {
		p.memory.dropVacant()
	}
}

// observe reports whether a P's cache is due for eviction, and for how long it has
// been unused.
//
// A busy cache trims itself and is left alone, so a loaded program never pays for
// an eviction. One that has gone a whole timeout without doing so serves too few
// allocations to miss its slots. If they were in use after all they come back young,
// and their pages are still there for the next request.
func (s *scavenger) observe(id int, c *cache) (unused age, due bool) {
	for len(s.watches) <= id {
		s.watches = append(s.watches, watch{})
	}
	w, now := &s.watches[id], c.census()
	w.quiet++
	w.untrimmed++
	if now != w.last {
		w.quiet = 0
	}
	if now.trims != w.last.trims {
		w.untrimmed = 0
	}
	w.last = now
	if w.untrimmed < idleAge {
		return 0, false
	}
	unused = w.quiet
	*w = watch{}
	return unused, true
}

// orphan is told that no Trim or Close will come. It gives back what it can now, and
// lets the timer take the rest when buffers that are still live are released.
func (s *scavenger) orphan() {
	s.pool.trim()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.alarm.Stop()
	if s.period == 0 {
		s.period = tickPeriod(0)
	}
	s.orphaned = true
	s.pool.memory.dropVacant()
	if s.armed.Store(false); s.pool.memory.reserved.Load() > 0 && !s.armed.Swap(true) {
		s.alarm.Set(s.period)
	}
}
