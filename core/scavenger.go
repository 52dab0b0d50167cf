package core

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/bufsmith/bufsmith/core/internal/alarm"
	"github.com/bufsmith/bufsmith/core/internal/arena"
)

// The scavenger returns idle memory. It is a timer that is set while there may be something to
// return, and nothing at all otherwise. It ticks arena.Idle times in an idle timeout, so whatever
// lies unused goes back between 1 and 1¼ timeouts after its last use.
type scavenger struct {
	// These are fixed.
	caches *cacheSet
	group  *arena.Group

	sweeping sync.Mutex // held to evict caches, to sweep arenas, to reclaim, and to count

	// armed is true while a tick is coming. A tick clears it before it looks at the
	// pool, so whatever is freed too late for that tick sets the timer anew.
	armed atomic.Bool
	alarm alarm.Alarm

	mu       sync.Mutex // guards the next two
	period   time.Duration
	orphaned bool // the allocator is closed or collected
}

// tickPeriod returns the period for an idle timeout; 0 means never.
func tickPeriod(timeout time.Duration) time.Duration {
	switch {
	case timeout < 0:
		return 0
	case timeout == 0:
		timeout = defaultIdleTimeout
	}
	return max(timeout/time.Duration(arena.Idle), time.Millisecond)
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
	s.sweeping.Lock()
	s.armed.Store(false)
	s.caches.epoch.Add(1)
	kept := s.evict((*watch).observe)
	if s.sweep(1) || kept {
		s.wake()
	}
	s.mu.Lock()
	if s.orphaned {
		s.group.Budget.DropVacant()
	}
	s.mu.Unlock()
	s.sweeping.Unlock()
	if s.group.SweepSubpages(1) {
		s.wake()
	}
}

// trim gives back all that no buffer and no open Cache holds.
func (s *scavenger) trim() {
	s.sweeping.Lock()
	s.evictAll()
	s.sweep(arena.Expired)
	s.sweeping.Unlock()
	s.group.SweepSubpages(arena.Expired)
}

func (s *scavenger) evictAll() {
	s.evict(func(w *watch, _ census) { *w = watch{untrimmed: arena.Idle} })
}

// sweep ages all that the pool holds outside caches and gives back what expires. It
// reports whether anything is left to expire later. The caller holds s.sweeping.
func (s *scavenger) sweep(elapsed arena.Age) (pending bool) {
	pending = s.caches.depots.sweep(elapsed)
	return s.group.Sweep(elapsed) || pending
}

// orphan is told that no Trim or Close will come. It gives back what it can now, and
// lets the timer take the rest when buffers that are still live are released.
func (s *scavenger) orphan() {
	s.trim()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.alarm.Stop()
	if s.period == 0 {
		s.period = tickPeriod(0)
	}
	s.orphaned = true
	s.group.Budget.DropVacant()
	if s.armed.Store(false); s.group.Budget.Reserved() > 0 && !s.armed.Swap(true) {
		s.alarm.Set(s.period)
	}
}
