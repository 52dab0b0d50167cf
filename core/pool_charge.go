package core

import (
	"context"
	"sync"

	"github.com/bufsmith/bufsmith/core/internal/budget"
	"github.com/bufsmith/bufsmith/core/internal/proxy"
)

// A charge is bytes that count against a pool's cap although they lie elsewhere. Package stream takes charges for its large blocks.

// charges is the sum of a pool's.
type charges struct {
	mu        sync.Mutex
	bytes     int
	overdrawn int  // the part of that which the budget does not count; see overdraw
	closed    bool // the pool has closed, and has written them off
}

// Charge counts n more bytes against the cap, as a request for so much memory would. The caller must refund them.
func (p *Pool) Charge(n int) error {
	err := p.group.Budget.Admit(n)
	if err == nil {
		err = p.seekCharge(n)
	}
	if err != nil {
		return p.refuse(err, n)
	}
	p.group.Budget.Granted(n)
	return nil
}

// ChargeContext is Charge that waits as [Pool.GetContext] does.
func (p *Pool) ChargeContext(ctx context.Context, n int) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if !p.mayWaitFor(n) {
		return p.Charge(n)
	}
	return p.await(ctx, n, func() error { return p.seekCharge(n) })
}

// A tally is an amount of a pool's charges.
type tally struct {
	*Pool
	n int
}

func (p *Pool) seekCharge(n int) error { return proxy.Call(tally.seek, tally{p, n}) }

func (t tally) seek() error {
	p, n := t.Pool, t.n
	err := p.group.Budget.Charge(n)
	if err != nil {
		err = p.reclaim(err, n, nil, func() error { return p.group.SqueezeCharge(n) })
	}
	if err == nil {
		t.note()
	} else if budget.AtCap(err) && p.group.Budget.Granule == 0 && t.overdraw() {
		return nil
	}
	return err
}

// overdraw is for memory whose free pages cannot stop counting. One small buffer in each chunk would then keep every charge out, although a
// buffer of that size would fit. So a charge is granted there as long as all that is live stays within the cap.
func (t tally) overdraw() bool {
	c, slots := &t.charges, t.liveSlotBytes()
	c.mu.Lock()
	defer c.mu.Unlock()
	fits := slots+int64(c.bytes)+int64(t.n) <= t.Cap()
	if fits {
		c.bytes, c.overdrawn = c.bytes+t.n, c.overdrawn+t.n
	}
	return fits
}

// noteCharge adds to the sum, and takes the bytes out of the budget if n is negative.
func (p *Pool) noteCharge(n int) { proxy.Do(tally.note, tally{p, n}) }

func (t tally) note() {
	c := &t.charges
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.bytes += t.n; t.n < 0 && !c.closed {
		repaid := min(-t.n, c.overdrawn)
		c.overdrawn -= repaid
		t.group.Budget.Refund(-t.n - repaid)
	}
}

func (p *Pool) charged() int64 {
	p.charges.mu.Lock()
	defer p.charges.mu.Unlock()
	return int64(p.charges.bytes)
}

// Refund ends n bytes of a charge.
func (p *Pool) Refund(n int) {
	p.noteCharge(-n)
	p.caches.LetGo(nil)
}

// GetForCharge is Get that may use the room of a charge, ahead of those who wait. It returns what is left of the charge, which
// after a failure is all of it, unless another request has been quicker.
func (p *Pool) GetForCharge(capacity, charge int) (h *Header, left int, err error) {
	p.noteCharge(-charge)
	defer p.caches.LetGo(nil)
	var g grant
	if err = p.seek(request{capacity, asHeader, nil}, &g); err == nil {
		h, _, err = p.hand(&g, nil, capacity, nil)
		return h, 0, err
	}
	if p.seekCharge(charge) != nil {
		charge = 0
	}
	return nil, charge, p.refuse(err, capacity)
}

// closeBudgets closes those of an allocator, and reports whether it could. No stream needs to be closed, so a charge does not stand in the way.
func closeBudgets(heap, direct *Pool) bool {
	c := &direct.charges
	c.mu.Lock()
	defer c.mu.Unlock()
	c.closed = c.closed || budget.Close(heap.group.Budget, direct.group.Budget, int64(c.bytes-c.overdrawn))
	return c.closed
}
