package stream

import (
	"context"
	"math"
)

// A waiter is a call of Wait.
type waiter struct {
	mark  int // the most bytes that may be pending
	err   error
	woken chan struct{} // it has room for one, so waking never blocks
	next  *waiter
}

// waiters is the list of an outbox's, under its lock.
type waiters struct {
	first *waiter
	spare *waiter // so that a sender who waits again and again allocates nothing
}

// Wait serves the generated method of that name.
func (o *Outbox) Wait(ctx context.Context, n int) error {
	if n < 0 {
		return checkRange("the number of bytes to wait for", n, 0, math.MaxInt)
	}
	cancelled := ctx.Done()
	o.mu.Lock()
	// An empty message adds nothing to pending, so a flush waits for the backlog itself.
	if err := o.err; err != nil || o.backlog == nil || n > 0 && o.pending <= n {
		o.mu.Unlock()
		return err
	}
	w := o.waiters.add(n)
	o.mu.Unlock()
	select {
	case <-w.woken:
	case <-cancelled:
	}
	o.mu.Lock()
	woken, err := o.waiters.end(w)
	o.mu.Unlock()
	if !woken {
		return ctx.Err()
	}
	return err
}

func (l *waiters) add(mark int) *waiter {
	w := l.spare
	if l.spare = nil; w == nil {
		w = &waiter{woken: make(chan struct{}, 1)}
	}
	w.mark, w.next, l.first = mark, l.first, w
	return w
}

// wake ends every wait whose mark is at least pending.
func (l *waiters) wake(pending int, err error) {
	for link := &l.first; *link != nil; {
		if w := *link; w.mark >= pending {
			*link, w.next, w.err = w.next, nil, err
			w.woken <- struct{}{}
		} else {
			link = &w.next
		}
	}
}

// end reports whether w has been woken, and with what.
func (l *waiters) end(w *waiter) (woken bool, err error) {
	l.spare = w
	for link := &l.first; *link != nil; link = &(*link).next {
		if *link == w {
			*link, w.next = w.next, nil
			return false, nil
		}
	}
	select {
	case <-w.woken: // the context has ended at the same moment
	default:
	}
	return true, w.err
}
