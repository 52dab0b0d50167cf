package core

import (
	"context"

	"github.com/bufsmith/bufsmith/core/internal/budget"
)

// internal/cache/reclaim.go explains why a waiter misses no release.

// Waiting reports whether anybody waits for the pool's memory.
func (p *Pool) Waiting() bool { return p.queue().Len() > 0 }

func (p *Pool) queue() *budget.Queue { return &p.group.Budget.Queue }

// GetContext is Get that waits at the cap, behind those who already do, until ctx ends.
func (p *Pool) GetContext(ctx context.Context, capacity int) (*Header, uint32, error) {
	if err := ctx.Err(); err != nil {
		return nil, 0, err
	}
	if !p.mayWaitFor(capacity) || capacity > MaxCapacity {
		return p.Get(capacity)
	}
	var g grant
	err := p.await(ctx, capacity, func() error { return p.seek(request{capacity, asHeader, nil}, &g) })
	return p.hand(&g, err, capacity, nil)
}

// GetSliceContext is GetSlice that waits as [Pool.GetContext] does.
func (p *Pool) GetSliceContext(ctx context.Context, n int) ([]byte, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if !p.mayWaitFor(n) {
		return p.GetSlice(n)
	}
	var g grant
	err := p.await(ctx, n, func() error { return p.seek(request{n, asTicket, nil}, &g) })
	return p.lend(&g, err, n)
}

// mayWaitFor reports whether the cap could refuse a size now and grant it later.
func (p *Pool) mayWaitFor(size int) bool { return p.Capped() && size >= 0 && int64(size) <= p.Cap() }

// await runs seek for so many bytes, in its turn, until the cap no longer refuses. It returns the error that the caller is to get.
func (p *Pool) await(ctx context.Context, size int, seek func() error) (err error) {
	try := func() bool {
		err = seek()
		p.caches.HandOver()
		return !budget.AtCap(err)
	}
	if p.Waiting() || !try() {
		if ended := p.queue().Wait(ctx, try); ended != nil {
			return ended
		}
	}
	if err != nil {
		err = p.refuse(err, size)
	}
	return err
}
