package core

import (
	"runtime"

	"github.com/bufsmith/bufsmith/core/internal/arena"
)

// This file is why a request at the cap is never refused, and never sleeps, beside free memory.
//
// The invariant is that every free slot is either within a reclaimer's reach, or with a goroutine that will
// call letGo before it lets go. A free slot can be:
//
//	in an arena         Within reach.
//	in a transfer       Within reach.
//	with the scavenger  It holds scavenger.sweeping, and so does a reclaimer.
//	in a P's cache      Within reach. A reclaimer recalls every such cache. It takes those that are in their places,
//	                    and waits for those that are checked out, which cacheSet.yield then retires.
//	being released      Pool.free calls letGo once it has put the slot in one of the above.
//	in a Cache          Only its owner can empty it. Each of its slow paths ends in letGo.
//
// A waiter joins the queue first, and then reclaims. Take any slot that is free when it goes to sleep. If the slot came
// within reach before the waiter joined, reclaim has seen it. If it came afterwards, then whoever brought it finds
// the queue not empty in letGo, and wakes the waiter.
//
// Three things could bring a slot without letGo, and are ruled out while anybody waits:
//
//   - The fast path of a release needs a hot cache. The recall has retired them all, and cacheSet.yield makes none.
//   - That of a release to a Cache needs an open gate, and waitersChanged has shut them.
//   - A refill may stock more slots than it was asked for, so cache.get then takes only one.
//
// The one limit is that a Cache keeps the slots that it already had, until its owner's next slow path.

// reclaim is take for a request that the cap or the system has refused with err. It tries what costs least first.
func (p *Pool) reclaim(size int, own *cache, err error) (*Header, error) {
	if p.Capped() && p.group.HugeBytes()+int64(size) > p.Cap() {
		return nil, err // only the release of a huge buffer can help, and that has no fast path
	}
	s, class := &p.scavenger, p.classes.Of(size)
	s.sweeping.Lock()
	slot, err := p.group.Squeeze(class, size)
	if err != nil {
		if own != nil {
			own.drain(0)
		}
		s.recall()
		slot, err = p.group.Squeeze(class, size)
	}
	s.sweeping.Unlock()
	if s.wake(); own != nil {
		p.caches.letGo(own)
	}
	if err != nil {
		return nil, err
	}
	h := p.bareHeader(own)
	h.attach(slot)
	return h, nil
}

// recall brings the slots of the Ps' caches and of the transfers back to the arenas. The caches then stay cold for
// a while, so that the next recall need not stop the world. The caller holds s.sweeping, and has no cache checked out.
//
// The wait is short, since a goroutine that has a cache checked out runs none of the user's code and never
// takes s.sweeping.
func (s *scavenger) recall() {
	caches := s.caches
	caches.press()
	caches.mu.Lock()
	for c := range caches.all {
		if c.owner == nil {
			c.recalled.Store(true)
			caches.awaited.Add(1)
		}
	}
	caches.mu.Unlock()
	caches.handOver()
	for s.evictAll(); caches.awaited.Load() > 0; s.evictAll() {
		runtime.Gosched()
	}
	for _, d := range caches.depots.all {
		if d.weight.Load() > 0 {
			d.sweepTransfer(arena.Expired, 0)
		}
	}
}

// letGo is for a goroutine that may have freed memory. own is its Cache's cache, or nil. It is the only
// place that tells a waiter that there may be room.
func (s *cacheSet) letGo(own *cache) {
	if s.handOver(); s.queue.Len() > 0 {
		if own != nil {
			own.drain(0) // the waiter cannot
		}
		s.queue.Wake()
	}
}

// waitersChanged is told when the first waiter comes, and when the last goes.
func (s *cacheSet) waitersChanged(waiting bool) {
	s.press()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.shut = waiting
	for c := range s.all {
		s.setGate(c)
	}
}

// setGate is for a caller that holds s.mu.
func (s *cacheSet) setGate(c *cache) {
	if s.shut {
		c.gate.Store(nil)
	} else {
		c.gate.Store(c.owner)
	}
}

// handOver marks a point on a slow path where the argument above must hold however long the goroutine is delayed.
func (s *cacheSet) handOver() {
	if s.delay != nil {
		s.delay()
	}
}
