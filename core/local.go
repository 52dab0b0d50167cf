package core

// Each P has a cache, which pinned sections use in place. Anything that may block,
// such as a visit to an arena, first checks the cache out: it takes the pointer from
// Pool.locals while pinned, and so has the cache to itself once unpinned.
//
// A cache that the scavenger takes away is parked, and its place stays empty. The
// next release on that P therefore takes the slow path, which wakes the scavenger.
// That is how an idle pool needs no timer while the fast path sets no flag.

// maxLocals is the number of Ps that have a cache; any beyond it use the arenas. A
// table of fixed size is indifferent to changes of GOMAXPROCS.
const maxLocals = 1024

// local returns the cache in a place, or nil. Only a section pinned to id may use it.
func (p *Pool) local(id int) *cache {
	return p.locals[min(uint(id), maxLocals)].Load()
}

// checkOut returns a cache for the caller alone, and the place to check it in to.
func (p *Pool) checkOut() (c *cache, id int) {
	id = p.pins.Enter()
	if id < maxLocals {
		c = p.locals[id].Swap(nil)
	}
	p.pins.Leave(id)
	if c == nil {
		c = p.unpark()
	}
	return c, id
}

// checkIn puts a cache back, unless the P has got another meanwhile. A P does not
// wait for its cache, because the goroutine that has it may not run for long.
func (p *Pool) checkIn(c *cache, id int) {
	if id >= maxLocals || !p.locals[id].CompareAndSwap(nil, c) {
		p.park(c, 0)
	}
	p.scavenger.wake()
}

// put keeps a header in a stock.
func (p *Pool) put(h *Header, class uint8, own *cache) {
	if own != nil {
		own.put(h, class)
		return
	}
	id := p.pins.Enter()
	if c := p.local(id); c.hasRoom(class) {
		c.push(h, class)
		p.pins.Leave(id)
		return
	}
	p.pins.Leave(id)
	c, id := p.checkOut()
	c.put(h, class)
	p.checkIn(c, id)
}

// unpark returns an empty cache, bound to an arena that is already in use.
func (p *Pool) unpark() *cache {
	p.mu.Lock()
	defer p.mu.Unlock()
	c, ok := popLast(&p.parked)
	if !ok {
		c = new(cache)
	}
	p.enlist(c, p.leastUsed(true))
	return c
}

// park empties a cache that no P points at, and keeps a few such for reuse.
func (p *Pool) park(c *cache, unused age) {
	const maxParked = 8
	c.drain(unused)
	p.mu.Lock()
	defer p.mu.Unlock()
	p.delist(c)
	if len(p.parked) < maxParked {
		p.parked = append(p.parked, c)
	}
}

// enlist puts an empty cache to work. The caller holds p.mu.
func (p *Pool) enlist(c *cache, a *Arena) {
	p.caches[c] = struct{}{}
	c.pool, c.untilTrim, c.sampler, c.binding = p, p.trimInterval, p.detector.newSampler(), binding{}
	c.rewind()
	c.bind(a)
}

// delist undoes enlist. The caller holds p.mu.
func (p *Pool) delist(c *cache) {
	delete(p.caches, c)
	c.bind(nil)
}

// evict parks the caches of the Ps for which choose returns true, with the time that
// their slots count as unused. The caller holds p.reclaiming.
//
// A section pinned to another P may be in the middle of that P's cache. Once the
// pointer is gone no new section finds it, and pins.Wait outlasts the old ones, so
// from then on the cache is ours alone.
func (p *Pool) evict(choose func(id int, c *cache) (unused age, ok bool)) {
	type eviction struct {
		cache  *cache
		unused age
	}
	var taken []eviction
	for id := range p.locals {
		if c := p.locals[id].Load(); c != nil {
			if unused, ok := choose(id, c); ok && p.locals[id].CompareAndSwap(c, nil) {
				taken = append(taken, eviction{c, unused})
			}
		}
	}
	if len(taken) > 0 {
		p.pins.Wait()
	}
	for _, e := range taken {
		p.park(e.cache, e.unused)
	}
}
