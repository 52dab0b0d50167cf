package core

// The recycler is a shelf of bare headers in each arena. One for the whole pool would deal
// neighbouring headers to different processors, whose prefetchers then take each other's lines.

const (
	// surplus is how many bare headers an arena may keep from the others. Views carry headers
	// from one arena to another, and without sharing one would hoard what the other keeps making.
	surplus = 4096

	maxWatchedSpare = 64
)

// refillBare adds a batch of bare headers to a stock.
func (a *Arena) refillBare(stock []*Header) []*Header {
	want := len(stock) + maxBatch
	if stock = a.recycler.take(stock, maxBatch); len(stock) >= maxBatch {
		return stock
	}
	for _, other := range a.pool.arenas {
		if other.recycler.len() > surplus {
			stock = other.recycler.take(stock, want-len(stock))
			break
		}
	}
	for len(stock) < maxBatch {
		stock = append(stock, newHeader(a.pool))
	}
	return stock
}

// bareHeader returns a header with no memory.
func (p *Pool) bareHeader(own *cache) *Header {
	if !p.pooled {
		return newHeader(p)
	}
	if own != nil {
		return own.getBare()
	}
	var h *Header
	id := p.pins.Enter()
	if c := p.local(id); c != nil && len(c.stocks[bare].headers) > 0 {
		h = c.stocks[bare].top()
	}
	p.pins.Leave(id)
	if h == nil {
		c, id := p.checkOut()
		h = c.getBare()
		p.checkIn(c, id)
	}
	return h
}

// recycle keeps a closed, bare header for another buffer, if it may have one.
func (p *Pool) recycle(h *Header, own *cache) {
	switch {
	case h.Gen == 0 || !p.pooled:
	case h.record() == nil:
		p.put(h, bare, own)
	default:
		p.mu.Lock()
		if len(p.watched) < maxWatchedSpare {
			p.watched = append(p.watched, h)
		}
		p.mu.Unlock()
	}
}
