package budget

import (
	"container/list"
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/bufsmith/bufsmith/core/internal/alarm"
)

// A Queue is those who wait for room under a cap. Only the first tries for it, and does so again each
// time it is woken, so nobody passes anybody. The zero Queue is empty.
type Queue struct {
	// Changed, if not nil, is told under the queue's lock when it stops and starts being empty.
	Changed func(waiting bool)

	length atomic.Int32
	passed atomic.Int64 // bytes that others have taken since the first became that

	mu      sync.Mutex
	waiters list.List // of *waiter
}

type waiter struct {
	woken  chan struct{}
	bubble string // the testing/synctest bubble that the channel belongs to, if any
	ended  bool   // guarded by Queue.mu
}

var errWaitEnded = fmt.Errorf("%w: the allocator's Close ended the wait for memory", ErrClosed)

// Len returns the number of waiters.
func (q *Queue) Len() int { return int(q.length.Load()) }

// Wait joins the queue, and returns nil once try has returned true.
func (q *Queue) Wait(ctx context.Context, try func() bool) error {
	w := &waiter{woken: make(chan struct{}, 1), bubble: alarm.Bubble()}
	place := q.join(w)
	defer q.leave(place)
	for {
		q.mu.Lock()
		first, ended := q.waiters.Front() == place, w.ended
		q.mu.Unlock()
		switch {
		case ended:
			return errWaitEnded
		case first && try():
			return nil
		}
		var again <-chan time.Time
		if w.bubble != "" {
			again = time.After(time.Second) // nothing outside the bubble can wake it
		}
		select {
		case <-w.woken:
		case <-again:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (q *Queue) join(w *waiter) *list.Element {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.length.Add(1) == 1 && q.Changed != nil {
		q.Changed(true)
	}
	return q.waiters.PushBack(w)
}

func (q *Queue) leave(place *list.Element) {
	q.mu.Lock()
	defer q.mu.Unlock()
	first := q.waiters.Front() == place
	if q.waiters.Remove(place); first {
		q.passed.Store(0)
		wake(q.waiters.Front())
	}
	if q.length.Add(-1) == 0 && q.Changed != nil {
		q.Changed(false)
	}
}

// Wake tells the first waiter, if there is one, that there may be room.
func (q *Queue) Wake() {
	if q.length.Load() > 0 {
		q.wakeFirst()
	}
}

func (q *Queue) wakeFirst() {
	q.mu.Lock()
	defer q.mu.Unlock()
	wake(q.waiters.Front())
}

// End makes all who are waiting now fail with [ErrClosed].
func (q *Queue) End() {
	q.mu.Lock()
	defer q.mu.Unlock()
	for place := q.waiters.Front(); place != nil; place = place.Next() {
		place.Value.(*waiter).ended = true
		wake(place)
	}
}

func wake(place *list.Element) {
	if place == nil {
		return
	}
	if w := place.Value.(*waiter); w.bubble == "" || w.bubble == alarm.Bubble() {
		select {
		case w.woken <- struct{}{}:
		default:
		}
	}
}

// Admit decides on a request that will not wait, and returns the refusal at the cap if it must give
// way. A small one never does, as it may be what a holder needs in order to finish. Large ones do once
// they have taken a whole cap's worth past the same waiter.
func (b *Budget) Admit(size int) error {
	if b.passes(size) && b.Queue.passed.Load()+int64(size) > b.Limit {
		return errCapped
	}
	return nil
}

// Granted notes that a request which Admit let through has got its memory.
func (b *Budget) Granted(size int) {
	if b.passes(size) {
		b.Queue.passed.Add(int64(size))
	}
}

// passes reports whether a request is a large one that would pass a waiter.
func (b *Budget) passes(size int) bool {
	const large = 64 // parts of the cap
	return b.Queue.Len() > 0 && int64(size) >= b.Limit/large
}
