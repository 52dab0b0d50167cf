package core

import (
	"errors"
	"runtime"
)

// reclaimAndTake is take for a request that the cap or the system has refused with
// err. It tries what costs least first.
func (p *Pool) reclaimAndTake(size int, own *cache, err error) (*Header, error) {
	if limit := p.memory.limit; limit > 0 && int64(size) > limit {
		return nil, err
	}
	// A cache that is checked out escapes one round, and what a round frees another
	// goroutine may take, so there are a few.
	const rounds = 3
	for round := 0; ; round++ {
		if h := p.borrow(size, own); h != nil {
			return h, nil
		}
		if round == rounds {
			return nil, err
		}
		if round > 0 {
			runtime.Gosched()
		}
		if own != nil {
			own.drain(0)
		}
		p.reclaim(func(_ int, c *cache) (age, bool) { return 0, c.holdsSlots() })
		var h *Header
		if h, _, err = p.tryTake(size, own); !errors.Is(err, ErrOutOfMemory) {
			return h, err
		}
	}
}

// borrow returns a slot from the chunks that any arena already has, or nil.
func (p *Pool) borrow(size int, own *cache) *Header {
	if p.isHuge(size) {
		return nil
	}
	headers := []*Header{p.bareHeader(own)}
	for _, a := range p.arenas {
		if n, _ := a.alloc(p.classes.of(size), headers, &request{}); n == 1 {
			return headers[0]
		}
	}
	p.recycle(headers[0], own)
	return nil
}

func (c *cache) holdsSlots() bool {
	n := c.census()
	return [bare]int(n.slots[:bare]) != [bare]int{}
}

// trim gives back all that no buffer and no open Cache holds.
func (p *Pool) trim() {
	p.reclaim(func(int, *cache) (age, bool) { return 0, true })
}

// reclaim evicts the chosen caches, and then lets everything unused expire at once.
func (p *Pool) reclaim(choose func(int, *cache) (age, bool)) {
	p.reclaiming.Lock()
	defer p.reclaiming.Unlock()
	p.evict(choose)
	p.sweep(expired)
}

// sweep ages all that the pool holds outside caches and gives back what expires. It
// reports whether anything is left to expire later. The caller holds p.reclaiming.
func (p *Pool) sweep(elapsed age) (pending bool) {
	// The transfers come first, as a batch in one may hold slots of another arena.
	for _, a := range p.arenas {
		pending = a.sweepTransfer(elapsed, idleAge) || pending
	}
	for _, a := range p.arenas {
		pending = a.sweep(elapsed) || pending
	}
	p.loans.Shrink()
	return pending
}
