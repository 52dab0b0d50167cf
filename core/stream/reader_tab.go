package stream

import (
	"cmp"
	"context"
	"errors"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/bufsmith/bufsmith/core"
)

// This file is what a reader has from the pool, and how it waits at the cap.

// A Supply is what the streams of one allocator share.
type Supply struct {
	Pool *core.Pool // of direct memory

	held atomic.Int64 // the charges of the readers that are waiting for more
}

// A tab is what a reader must give back, even if it is dropped or closed from another goroutine. It does not point at the reader.
type tab struct {
	pool *core.Pool

	mu      sync.Mutex // guards the rest
	charge  int
	frame   *core.Header       // an owned frame that is still coming, or nil; the tab has one reference
	endWait context.CancelFunc // not nil while the reader waits at the cap
}

// closeTab settles the reader's tab, if it has one.
func (r *Reader) closeTab() {
	if t := r.tab.Load(); t != nil {
		t.settle()
	}
}

// settle gives back everything, and ends a wait.
func (t *tab) settle() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.lower(0)
	if t.frame != nil {
		t.frame.Release(t.frame.Gen)
		t.frame = nil
	}
	if t.endWait != nil {
		t.endWait()
	}
}

// lower brings the charge down to that for a block of the given size, for a caller that holds t.mu. A large block counts whole.
func (t *tab) lower(size int) {
	if size <= maxBlock {
		size = 0
	}
	if size < t.charge {
		t.pool.Refund(t.charge - size)
		t.charge = size
	}
}

// update changes the tab. Close may have come too early to see the change, so update settles the tab if the reader is closed by then.
func (r *Reader) update(change func(*tab)) error {
	t := r.tab.Load()
	if t == nil {
		t = &tab{pool: r.supply.Pool}
		runtime.AddCleanup(r, (*tab).settle, t)
		r.tab.Store(t)
	}
	t.mu.Lock()
	change(t)
	t.mu.Unlock()
	if r.gate.isShut() {
		t.settle()
		return errClosed
	}
	return nil
}

// charged returns the reader's charge.
func (r *Reader) charged() (charge int) {
	if r.tab.Load() != nil {
		_ = r.update(func(t *tab) { charge = t.charge })
	}
	return charge
}

// raiseCharge comes before a move to a block of the given size. It waits at the cap only if it is asked to.
func (r *Reader) raiseCharge(size int, wait bool) (err error) {
	more := size - r.charged()
	switch {
	case size <= maxBlock || more <= 0 || !r.isCapped():
		return nil
	case wait:
		err = r.await(more, func(ctx context.Context) error { return r.supply.Pool.ChargeContext(ctx, more) })
	case r.mustQueue():
		err = core.ErrOutOfMemory
	default:
		err = r.supply.Pool.Charge(more)
	}
	if err != nil {
		return err
	}
	return r.update(func(t *tab) { t.charge += more })
}

// mustQueue reports whether a request that does not wait would pass others who do, although this reader could wait too.
func (r *Reader) mustQueue() bool { return r.Context != nil && r.supply.Pool.Waiting() }

// mayWait reports whether a failure is one that the reader is to wait out.
func (r *Reader) mayWait(err error) bool {
	return r.Context != nil && errors.Is(err, core.ErrOutOfMemory)
}

// await has get wait for size bytes, until the reader's context ends or until Close. A reader that has a charge must keep it
// meanwhile, so it is refused if that could leave too little for anybody to go on.
func (r *Reader) await(size int, get func(context.Context) error) error {
	if held, limit := int64(r.charged()), r.supply.Pool.Cap(); held > 0 {
		defer r.supply.held.Add(-held)
		if all := r.supply.held.Add(held); all > limit/2 || all+int64(size) > limit {
			return errWouldDeadlock
		}
	}
	ctx, cancel := context.WithCancel(r.Context)
	defer cancel()
	err := r.update(func(t *tab) { t.endWait = cancel })
	if err == nil {
		err = get(ctx)
	}
	if closed := r.update(func(t *tab) { t.endWait = nil }); err != nil {
		return cmp.Or(closed, err)
	}
	return nil
}
