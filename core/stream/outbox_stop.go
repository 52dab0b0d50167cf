package stream

import (
	"errors"
	"fmt"
	"time"

	"github.com/bufsmith/bufsmith/core"
)

// This file is how an outbox stops: because a write has failed, because its peer has stalled, or because it is closed.

var errOutboxClosed = fmt.Errorf("%w: the outbox is closed", core.ErrClosed)

// Close serves the generated method of that name.
func (o *Outbox) Close() {
	o.mu.Lock()
	if !o.stop(errOutboxClosed) && !errors.Is(o.err, core.ErrClosed) {
		o.err = fmt.Errorf("%w, after it failed: %w", errOutboxClosed, o.err)
	}
	ending := o.ending
	o.mu.Unlock()
	ending.await()
}

// writeFailed ends the goroutine that drains the backlog.
func (o *Outbox) writeFailed(err error) {
	o.mu.Lock()
	o.wrote()
	first := o.stop(err)
	o.mu.Unlock()
	if first && o.config.OnError != nil {
		o.config.OnError(err)
	}
}

func panicError(value any) error {
	if err, ok := value.(error); ok {
		return fmt.Errorf("%w: %w", errWritePanicked, err)
	}
	return fmt.Errorf("%w: %v", errWritePanicked, value)
}

// stop makes err the answer to every call, and gives up the backlog as soon as it can. It reports false if the outbox has
// stopped already. The caller holds the lock.
func (o *Outbox) stop(err error) bool {
	if o.err != nil {
		return false
	}
	o.err, o.pending = err, 0
	o.waiters.wake(0, err)
	if !o.writing || o.transport != socketStream {
		o.becomeIdle()
	}
	if w, ok := o.w.(deadliner); ok && o.writing {
		o.ending = &interruption{make(chan struct{}), make(chan struct{})}
		go o.ending.run(w)
	}
	return true
}

type deadliner interface{ SetWriteDeadline(time.Time) error }

// An interruption ends a write with a deadline, and then takes the deadline away again. It has a goroutine of its own, since the
// SetWriteDeadline of a wrapper may wait for that very write.
type interruption struct {
	written chan struct{} // closed when the write has returned
	done    chan struct{}
}

// patience is how long anybody waits for an interruption. A wrapper may ignore its deadline, and its Write may be the caller.
const patience = 500 * time.Millisecond

func (i *interruption) run(w deadliner) {
	defer close(i.done)
	defer func() { _ = recover() }() // a stand-in may embed a nil connection
	if w.SetWriteDeadline(time.Unix(1, 0)) == nil {
		<-i.written
		_ = w.SetWriteDeadline(time.Time{}) // if that fails, the connection is closed
	}
}

// await returns at once if i is nil.
func (i *interruption) await() {
	if i != nil {
		limit := time.NewTimer(patience)
		defer limit.Stop()
		select {
		case <-i.done:
		case <-limit.C:
		}
	}
}
