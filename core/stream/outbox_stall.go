package stream

import (
	"fmt"
	"os"
	"time"
)

// A stallWatch looks at an outbox that has a backlog, looksPerTimeout times in each StallTimeout. So a sender never reads the clock,
// and a stall is found at most one look late. The connection's deadline stays the user's until then.
type stallWatch struct {
	timer *time.Timer // nil until there has been a backlog, and stopped while there is none
	acked uint64      // the count of the peer's acknowledgements at the last look
	quiet uint8       // the looks in a row that have found nothing gone
	moved bool        // a write has ended since the last look
}

const looksPerTimeout = 4

func (o *Outbox) lookInterval() time.Duration { return (o.config.StallTimeout-1)/looksPerTimeout + 1 }

// startWatch and stopWatch are called under the lock.
func (o *Outbox) startWatch() {
	switch w := &o.watch; {
	case o.config.StallTimeout == 0:
	case w.timer == nil:
		w.timer = time.AfterFunc(o.lookInterval(), o.look)
	default:
		w.timer.Reset(o.lookInterval())
	}
}

func (o *Outbox) stopWatch() {
	if w := &o.watch; w.timer != nil {
		w.quiet, w.moved = 0, !w.timer.Stop() // a look that has begun must not count against the next backlog
	}
}

func (o *Outbox) look() {
	acked := countAcked(o.w)
	o.mu.Lock()
	w := &o.watch
	if o.backlog == nil || o.err != nil {
		o.mu.Unlock()
		return
	}
	if w.quiet++; w.moved || acked != w.acked {
		w.quiet, w.moved, w.acked = 0, false, acked
	}
	if w.quiet < looksPerTimeout {
		o.startWatch()
		o.mu.Unlock()
		return
	}
	err := fmt.Errorf("bytebuf: the peer has stalled, and has taken none of %d bytes for %v: %w", o.pending, o.config.StallTimeout, os.ErrDeadlineExceeded)
	o.stop(err)
	ending, holds := o.ending, o.backlog != nil
	o.mu.Unlock()
	if holds {
		ending.await()
	}
	if o.config.OnError != nil {
		o.config.OnError(err)
	}
}
