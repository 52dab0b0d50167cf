package cache

import (
	"github.com/bufsmith/bufsmith/core/internal/arena"
	"github.com/bufsmith/bufsmith/core/internal/osmem"
)

// Most of the cost of new memory is a page fault for each page that is first written, and one system call for a whole
// refill costs half as much. But a page that is faulted in and never written is wasted. So a cache does this only for
// the slots that it is about to hand out, only in a class that keeps outrunning its stock, and only while that class's
// slots are seen to be written in full. To see that, it looks at the pages of one refill in every probeEvery, a
// little later.
type prefaulter struct {
	probe   arena.Probe
	turn    uint8
	written bool
}

const (
	probeEvery = 16

	// The last subpage of a refill may also serve the next, so the probe has been used up two refills later.
	probeDelay = 2

	// Less than the least is not worth a system call, and more than the most is too much to guess at.
	minPrefault, maxPrefault = 16 << 10, 512 << 10
)

// prefault is told of each refill from an arena.
func (c *Cache) prefault(stock uint8, r *arena.Request) {
	switch outrun := c.misses[stock] >= c.limits[stock]; {
	case outrun && len(r.Fresh) > 0:
		if c.prefaulters == nil {
			c.prefaulters = make([]prefaulter, len(c.set.group.Geometry.Classes))
		}
		c.prefaulters[classOf(stock)].grew(r)
	case !outrun && c.prefaulters != nil:
		c.prefaulters[classOf(stock)] = prefaulter{}
	}
}

func (p *prefaulter) grew(r *arena.Request) {
	if !osmem.CanPopulate || len(r.Fresh) < minPrefault || len(r.Fresh) > maxPrefault {
		return
	}
	switch p.turn {
	case 0:
		p.probe = r.Probe()
	case probeDelay:
		p.written = p.probe.Written()
	}
	if p.written {
		osmem.Populate(r.Fresh)
	}
	p.turn = (p.turn + 1) % probeEvery
}
