package templates

import (
	"sync"

	"github.com/bufsmith/bufsmith/core"
)

// copies are the slices that a composite has lent of bytes that straddle its parts. Lending one
// only reads the composite, so several goroutines may be at it, and a byte that has been lent
// is never written again.
type copies struct {
	mu   sync.Mutex // guards the rest while the composite is being read
	last []byte
	at   int      // the position of last, as in part.end
	all  [][]byte // if they must be cleared
}

// copyOf returns a copy of n bytes from index i. It reuses or extends the last one if that
// is still true, which suits a decoder that asks again and again while it waits for more.
func (b *CompositeByteBuf) copyOf(i, n int) []byte {
	c := &b.copies
	c.mu.Lock()
	defer c.mu.Unlock()
	var p []byte
	if skip := b.base + i - c.at; uint(skip) < uint(len(c.last)) && b.matches(i, c.last[skip:min(len(c.last), skip+n)]) {
		p = c.last[skip:]
	}
	if n > cap(p) {
		p = make([]byte, 0, min(max(n, 2*len(p)), b.size-i))
		if b.pool.ZeroOnRelease() {
			c.all = append(c.all, p[:cap(p)])
		}
	}
	if n > len(p) {
		b.gather(i+len(p), p[len(p):n])
		c.last, c.at = p[:n], b.base+i
	}
	return p[:n:n]
}

// drop is for the goroutine that changes the composite.
func (c *copies) drop() {
	for _, p := range c.all {
		core.Clear(p)
	}
	c.last, c.all = nil, nil
}
