package cache

import (
	"sync"
	"sync/atomic"
	"time"
	"weak"

	"github.com/bufsmith/bufsmith/core/internal/alarm"
	"github.com/bufsmith/bufsmith/core/internal/arena"
)

// The scavenger returns idle memory. It is a timer that is set while there may be something to
// return, and nothing at all otherwise. It ticks arena.Idle times in an idle timeout, so whatever
// lies unused goes back between 1 and 1¼ timeouts after its last use.
type scavenger struct {
	set *Set // fixed

	sweeping sync.Mutex // held to evict caches, to sweep arenas, to reclaim, and to count

	// armed is true while a tick is coming. A tick clears it before it looks at the
	// set, so whatever is freed too late for that tick sets the timer anew.
	armed atomic.Bool
	alarm *alarm.Alarm

	mu       sync.Mutex // guards the next two
	period   time.Duration
	orphaned bool // the allocator is closed or collected
}

// DefaultIdleTimeout also serves a set that has none, once it is orphaned.
const DefaultIdleTimeout = 5 * time.Second

func (s *scavenger) init(set *Set) {
	s.set, s.period, s.alarm = set, tickPeriod(set.rules.IdleTimeout), &alarm.Alarm{Ring: set.Tick}
	if set.group.Budget.Drop == nil { // the collector can take all of such a set, so the timer must not keep it
		held := weak.Make(set)
		s.alarm.Ring = func() {
			if set := held.Value(); set != nil {
				set.Tick()
			}
		}
	}
}

// tickPeriod returns the period for an idle timeout; 0 means never.
func tickPeriod(timeout time.Duration) time.Duration {
	if timeout < 0 {
		return 0
	}
	return max(timeout/time.Duration(arena.Idle), time.Millisecond)
}

// Wake tells the scavenger that there may be something to return. It makes sure that a tick is coming.
func (s *Set) Wake() {
	if !s.scavenger.armed.Load() {
		s.scavenger.arm()
	}
}

// Awake reports whether a tick is coming or under way.
func (s *Set) Awake() (armed bool) {
	s.Quietly(func() { armed = s.scavenger.armed.Load() })
	return armed
}

// Quietly runs f while neither the scavenger nor a reclaimer is moving slots.
func (s *Set) Quietly(f func()) {
	s.scavenger.sweeping.Lock()
	defer s.scavenger.sweeping.Unlock()
	f()
}

// Tick lets a quarter of the idle timeout pass. The scavenger's timer calls it.
func (s *Set) Tick() { s.scavenger.tick() }

// Trim gives back all the free memory that no owner's cache holds.
func (s *Set) Trim() { s.scavenger.trim() }

// Orphan is told that no Trim will come. It gives back what it can now, and lets the timer
// take the rest when slots that are still live are freed.
func (s *Set) Orphan() { s.scavenger.orphan() }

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
	s.set.epoch.Add(1)
	kept := s.evict((*watch).observe)
	if s.sweep(1) || kept {
		s.set.Wake()
	}
	s.mu.Lock()
	if s.orphaned {
		s.set.group.Budget.DropVacant()
	}
	s.mu.Unlock()
	s.sweeping.Unlock()
	if s.set.group.SweepSubpages(1) {
		s.set.Wake()
	}
}

func (s *scavenger) trim() {
	s.sweeping.Lock()
	s.evictAll()
	s.sweep(arena.Expired)
	s.sweeping.Unlock()
	s.set.group.SweepSubpages(arena.Expired)
}

func (s *scavenger) evictAll() {
	s.evict(func(w *watch, _ census) { *w = watch{untrimmed: arena.Idle} })
}

// sweep ages all that lies outside caches and gives back what expires. It
// reports whether anything is left to expire later. The caller holds s.sweeping.
func (s *scavenger) sweep(elapsed arena.Age) (pending bool) {
	pending = s.set.rules.Sweep != nil && s.set.rules.Sweep(elapsed)
	pending = s.set.sweepDepots(elapsed) || pending
	return s.set.group.Sweep(elapsed) || pending
}

func (s *scavenger) orphan() {
	s.trim()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.alarm.Stop()
	if s.period == 0 {
		s.period = tickPeriod(DefaultIdleTimeout)
	}
	s.orphaned = true
	s.set.group.Budget.DropVacant()
	if s.armed.Store(false); s.set.group.Budget.Reserved() > 0 && !s.armed.Swap(true) {
		s.alarm.Set(s.period)
	}
}
