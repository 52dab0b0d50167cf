package cache

import (
	"slices"

	"github.com/bufsmith/bufsmith/core/internal/arena"
	"github.com/bufsmith/bufsmith/core/internal/pin"
)

// A watch is what the scavenger has seen of one P's cache. scavenger.sweeping guards it.
//
// A busy cache trims itself and is left alone. A hot one that has not done so for a while is
// cooled, so that its next user trims it. One that goes a whole timeout without a trim serves too
// few allocations to miss its slots, and is evicted. If they were in use after all they come back
// young, and their pages are still there for the next request.
type watch struct {
	last      census
	quiet     arena.Age // since the cache last changed
	untrimmed arena.Age // since it was last trimmed
}

const coolAfter = arena.Idle / 2

// observe notes what a tick finds.
func (w *watch) observe(now census) {
	w.quiet, w.untrimmed = min(w.quiet+1, arena.Idle), min(w.untrimmed+1, arena.Idle)
	if now != w.last {
		w.quiet = 0
	}
	if now.trims != w.last.trims {
		w.untrimmed = 0
	}
	w.last = now
}

// evict lets observe update the watch of each P's cache, and then cools and evicts those that are
// due. It reports whether any stay. The caller holds s.sweeping.
//
// A section pinned to another P may be in the middle of a cache that is cooling. No new section
// finds it, and pin.Wait outlasts the old ones, so from then on the cache is ours alone. That is
// the only stop of the world, and it needs a cache that was busy on a P that has since gone quiet.
func (s *scavenger) evict(observe func(*watch, census)) (kept bool) {
	p := &s.set.places
	var taken []*Cache
	for _, c := range p.occupied(coldCaches) {
		observe(&c.watch, c.census())
	}
	for id, c := range p.occupied(hotCaches) {
		if observe(&c.watch, c.census()); c.watch.untrimmed >= coolAfter && p.cool(id, c) {
			taken = append(taken, c)
		}
	}
	for id, c := range p.occupied(coldCaches) {
		if c.watch.untrimmed >= arena.Idle && p.table[id].cold.CompareAndSwap(c, &noCache) {
			taken = append(taken, c)
		}
	}
	if slices.ContainsFunc(taken, func(c *Cache) bool { return c.warmth.cooling }) {
		pin.Wait()
	}
	for _, c := range taken {
		unused := c.watch.quiet
		c.watch = watch{}
		s.set.retire(c, unused)
	}
	return s.set.forPs.Load() > 0
}
