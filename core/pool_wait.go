package core

import (
	"context"

	"github.com/bufsmith/bufsmith/core/internal/budget"
)

// reclaim.go explains why a waiter misses no release.

// Waiting reports whether anybody waits for the pool's memory.
func (p *Pool) Waiting() bool { return p.queue().Len() > 0 }

func (p *Pool) queue() *budget.Queue { return &p.group.Budget.Queue }

// GetContext is Get that waits at the cap, behind those who already do, until ctx ends.
func (p *Pool) GetContext(ctx context.Context, capacity int) (*Header, uint32, error) {
	if err := ctx.Err(); err != nil {
		return nil, 0, err
	}
	limit := p.group.Budget.Limit
	if limit == 0 || uint(capacity) > uint(min(limit, MaxCapacity)) {
		return p.Get(capacity)
	}
	if !p.Waiting() {
		if h, sample, err := p.seek(capacity, nil); !budget.AtCap(err) {
			return p.hand(h, sample, err, capacity, nil)
		}
	}
	return p.wait(ctx, capacity)
}

func (p *Pool) wait(ctx context.Context, capacity int) (h *Header, gen uint32, err error) {
	if ended := p.queue().Wait(ctx, func() bool {
		next, sample, refusal := p.seek(capacity, nil)
		if budget.AtCap(refusal) {
			p.caches.handOver()
			return false
		}
		h, gen, err = p.hand(next, sample, refusal, capacity, nil)
		return true
	}); ended != nil {
		return nil, 0, ended
	}
	return h, gen, err
}
