package core

// The recycler keeps a pool's bare headers.
type recycler struct {
	shelf
	watched []*Header // guarded by mu; those with a leak record, which never enter a cache
}

const maxWatchedSpare = 64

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
