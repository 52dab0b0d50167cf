package cache

import (
	"math"
	"runtime"

	"github.com/bufsmith/bufsmith/core/internal/arena"
)

// This file is why a request at the cap is never refused, and never sleeps, beside free memory.
//
// The invariant is that every free slot is either within a reclaimer's reach, or with a goroutine that will
// call LetGo before it lets go. A free slot can be:
//
//	in an arena         Within reach.
//	in a transfer       Within reach. Whoever is moving it to an arena counts as releasing it.
//	with the scavenger  It holds scavenger.sweeping, and so does a reclaimer.
//	in a P's cache      Within reach. A reclaimer recalls every such cache. It takes those that are in their places,
//	                    and waits for those that are checked out, which Set.yield then retires.
//	in quarantine       Only in a debug build. Each try of a reclaimer empties it, and so does a release while anybody waits.
//	being released      Its last holder calls LetGo once it has put the slot in one of the above.
//	with an owner       Only the owner can empty its cache. Each of its slow paths ends in LetGo.
//
// A waiter joins the queue first, and then reclaims. Take any slot that is free when it goes to sleep. If the slot came
// within reach before the waiter joined, reclaim has seen it. If it came afterwards, then whoever brought it finds
// the queue not empty in LetGo, and wakes the waiter.
//
// Three things could bring a slot without LetGo, and are ruled out while anybody waits:
//
//   - The fast path of a release needs a hot cache. The recall has retired them all, and Set.yield makes none.
//   - That of a release to an owner's cache needs an open gate, and waitersChanged has shut them.
//   - A refill may stock more slots than it was asked for, so Cache.get then takes only one.
//
// The one limit is that an owner's cache keeps the slots that it already had, until its next slow path.
//
// A store that lives at its cap is refused again and again, and frees a little in between. So a recall leaves the set lean: the next few
// releases pass the Ps' caches by, and a refill takes one slot. Set.lean counts those releases down. While it is
// positive no P's cache has a cell for a slot, so a refusal has nothing to recall. A goroutine reads it with its cache checked out, and so
// either sees what the reclaimer has stored or is recalled.

// leanReleases is how many releases pass the caches by after a refusal.
const leanReleases = 64

// Reclaim runs try, for a request that the cap or the system has refused. If that fails, it brings back all the free slots that
// it can reach, and runs try once more. It returns the last error.
func (s *Set) Reclaim(own *Cache, try func() error) (err error) {
	s.scavenger.sweeping.Lock()
	if s.lean.Load() > 0 || try() != nil {
		if own != nil {
			own.drain(0)
		}
		left := s.lean.Swap(math.MaxInt32)
		if left <= 0 {
			s.press()
			s.recall()
		}
		for _, d := range s.depots {
			d.sweepTransfer(arena.Expired, 0)
		}
		if err = try(); err != nil || left <= 0 {
			left = leanReleases
		}
		s.lean.Store(left)
	}
	s.scavenger.sweeping.Unlock()
	if s.Wake(); own != nil {
		s.LetGo(own)
	}
	return err
}

// spendLean reports whether a release must pass a P's cache by.
func (s *Set) spendLean() bool { return s.lean.Load() > 0 && s.lean.Add(-1) >= 0 }

// recall takes the slots out of the Ps' caches. Those then stay cold for a while, so that the next recall need not stop the
// world. The caller holds scavenger.sweeping, and has no cache checked out.
//
// The wait is short, since a goroutine that has a cache checked out runs none of the user's code and never
// takes scavenger.sweeping.
func (s *Set) recall() {
	s.mu.Lock()
	for _, c := range s.all {
		if !c.owned {
			c.recalled.Store(true)
			s.awaited.Add(1)
		}
	}
	s.mu.Unlock()
	s.HandOver()
	for s.scavenger.evictAll(); s.awaited.Load() > 0; s.scavenger.evictAll() {
		runtime.Gosched()
	}
}

// LetGo is for a goroutine that may have freed memory. It is the only
// place that tells a waiter that there may be room.
func (s *Set) LetGo(own *Cache) {
	if s.HandOver(); s.queue.Len() > 0 {
		if own != nil {
			own.drain(0) // the waiter cannot
		}
		s.queue.Wake()
	}
}

// waitersChanged is told when the first waiter comes, and when the last goes.
func (s *Set) waitersChanged(waiting bool) {
	s.press()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.shut = waiting
	for _, c := range s.all {
		s.setGate(c)
	}
}

// setGate is for a caller that holds s.mu.
func (s *Set) setGate(c *Cache) {
	if s.shut || !c.owned {
		c.Gate.Store(nil)
	} else {
		c.Gate.Store(s)
	}
}

// HandOver marks a point on a slow path where the argument above must hold however long the goroutine is delayed.
func (s *Set) HandOver() {
	if s.Delay != nil {
		s.Delay()
	}
}
