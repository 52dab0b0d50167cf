package core

import "sync"

// The recycler keeps a pool's bare headers. Caches trade with it in batches.
type recycler struct {
	pool *Pool

	mu      sync.Mutex // guards the rest
	headers []*Header
	low     int       // the least len(headers) since lowFor was 0
	lowFor  age       // the time since then
	watched []*Header // those with a leak record, which never enter a cache
}

const maxWatchedSpare = 64

// fill returns stock with at least n headers. It takes a whole batch if it has one,
// and makes no more than are needed.
func (r *recycler) fill(stock []*Header, n int) []*Header {
	r.mu.Lock()
	keep := max(len(r.headers)-(maxBatch-len(stock)), 0)
	stock = append(stock, r.headers[keep:]...)
	clear(r.headers[keep:])
	r.headers, r.low = r.headers[:keep], min(r.low, keep)
	r.mu.Unlock()
	for len(stock) < n {
		stock = append(stock, newHeader(r.pool))
	}
	return stock
}

func (r *recycler) put(headers []*Header) {
	r.mu.Lock()
	r.headers = append(r.headers, headers...)
	r.mu.Unlock()
}

// sweep leaves to the collector the headers that were not needed for the idle
// timeout, and reports whether any remain.
func (r *recycler) sweep(elapsed age) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.lowFor += elapsed; r.lowFor > idleAge {
		if elapsed > idleAge {
			r.low = len(r.headers)
		}
		if r.low > 0 {
			r.headers = append([]*Header(nil), r.headers[r.low:]...)
		}
		r.low, r.lowFor = len(r.headers), 0
	}
	return len(r.headers) > 0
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
	switch r := &p.recycler; {
	case h.Gen == 0 || !p.pooled:
	case h.record == nil:
		p.put(h, bare, own)
	default:
		r.mu.Lock()
		if len(r.watched) < maxWatchedSpare {
			r.watched = append(r.watched, h)
		}
		r.mu.Unlock()
	}
}
