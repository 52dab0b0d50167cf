package stream

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"net"
	"sync"
	"time"

	"github.com/bufsmith/bufsmith/core"
)

// An Outbox is the engine of the generated type of that name.
//
// Senders add to its backlog. Whoever finds that there is none makes one and starts the goroutine that drains it, and that
// goroutine ends when the backlog is empty. No code of the user's runs under the lock.
//
// Only one of net's own stream connections is given the backlog's memory, since a write to it can always be ended. Any other
// destination is given a copy in a block, so the backlog can go back while a write is still blocked.
type Outbox struct {
	w      io.Writer
	config OutboxConfig
	start  func() // o.drain, bound once
	zero   bool   // Config.ZeroOnRelease

	mu        sync.Mutex // guards the rest
	transport transport
	writing   bool     // the destination is being written to
	backlog   *backlog // nil while the outbox is idle
	pending   int
	err       error // why the outbox has stopped
	waiters   waiters
	watch     stallWatch
	ending    *interruption // of the write that was under way when the outbox stopped
}

// An OutboxConfig is the generated type of that name.
type OutboxConfig struct {
	MaxBytes     int
	StallTimeout time.Duration
	OnError      func(error)
}

const (
	defaultMaxBytes = 8 << 20

	// maxGathered is the most that one write to a socket takes, so that memory goes back and Pending falls as the peer reads.
	maxGathered = 1 << 20

	// A message is copied if holding it would keep more than maxWaste times its size alive.
	maxWaste = 4
)

// NewOutbox serves the generated method of that name.
func NewOutbox(s *Supply, w io.Writer, c OutboxConfig) (*Outbox, error) {
	switch {
	case w == nil:
		return nil, errNilDestination
	case c.MaxBytes < 0:
		return nil, checkRange("OutboxConfig.MaxBytes", c.MaxBytes, 0, math.MaxInt)
	case c.StallTimeout < 0:
		return nil, fmt.Errorf("%w: OutboxConfig.StallTimeout is %v; it must not be negative", core.ErrOutOfRange, c.StallTimeout)
	}
	c.MaxBytes = cmp.Or(c.MaxBytes, defaultMaxBytes)
	o := &Outbox{w: w, zero: s.Pool.ZeroOnRelease()}
	if conn, ok := w.(addressed); !ok || isNetsOwn(conn) { // the LocalAddr of some wrappers blocks
		o.transport = transportOf(w)
	}
	o.config, o.start = c, o.drain
	return o, nil
}

// Copies reports whether a piece of n bytes is to be copied, whatever memory it lies in.
func (*Outbox) Copies(n int) bool { return n < smallPiece }

// Send queues a message of one piece. It takes over the hold on the piece's memory, which may be the zero Hold.
func (o *Outbox) Send(p []byte, hold core.Hold) error {
	o.mu.Lock()
	if o.err == nil && hold == (core.Hold{}) && !o.keepsBounds() && len(p) <= o.config.MaxBytes-o.pending && o.backlog.tryExtend(p) {
		o.pending += len(p)
		o.mu.Unlock()
		return nil
	}
	if err := o.admit(len(p)); err != nil {
		hold.Drop()
		return err
	}
	defer o.End()
	o.Add(p, hold)
	return nil
}

// Begin admits a message of the given size, or refuses it. If it admits it, the caller must Add that many bytes and then call End.
func (o *Outbox) Begin(size int) error {
	o.mu.Lock()
	return o.admit(size)
}

// keepsBounds reports whether the destination may need to know where each message ends.
func (o *Outbox) keepsBounds() bool {
	return o.transport == unexamined || o.transport.mayCarryMessages()
}

// admit is Begin for a caller that has taken the lock. It gives that up if it fails.
func (o *Outbox) admit(size int) error {
	if err := o.refusal(size); err != nil {
		o.mu.Unlock()
		return err
	}
	bounded := o.keepsBounds()
	if o.backlog == nil && (size > 0 || bounded) {
		o.backlog = newBacklog(o.zero, o.config.MaxBytes)
	}
	if o.pending += size; bounded {
		o.backlog.addBound(size)
	}
	return nil
}

func (o *Outbox) refusal(size int) error {
	limit := o.config.MaxBytes
	switch {
	case o.err != nil:
		return o.err
	case o.w == nil: // a zero Outbox
		return errNilDestination
	case size > limit:
		return fmt.Errorf("%w: a message of %d bytes exceeds OutboxConfig.MaxBytes, %d", core.ErrTooLarge, size, limit)
	case size > maxDatagram && o.transport == socketMessages && isUDP(o.w):
		return fmt.Errorf("%w: a message of %d bytes exceeds the %d that UDP carries", core.ErrTooLarge, size, maxDatagram)
	case size > limit-o.pending, size == 0 && o.backlog != nil && o.backlog.bounds.len() >= limit:
		return core.ErrFull
	}
	return nil
}

func isUDP(w io.Writer) bool {
	_, is := w.(*net.UDPConn)
	return is
}

// Add is for the next piece of a message that has been begun. It takes over the hold, as Send does.
func (o *Outbox) Add(p []byte, hold core.Hold) {
	if slot := hold.SlotSize(); slot > 0 && slot/maxWaste <= len(p) {
		o.backlog.parts.push(part{data: p, hold: hold})
		return
	}
	if len(p) > 0 {
		o.backlog.copyIn(p, o.pending)
	}
	hold.Drop()
}

// End ends a message that has been begun.
func (o *Outbox) End() {
	q := o.backlog
	first := q != nil && !q.started
	if first {
		q.started = true
		o.startWatch()
	}
	o.mu.Unlock()
	if first {
		go o.start()
	}
}

// Pending serves the generated method of that name.
func (o *Outbox) Pending() int {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.pending
}

// drain writes the backlog until it is empty or the outbox stops.
func (o *Outbox) drain() {
	err, empty := errWritePanicked, false
	defer func() {
		if empty {
			return
		}
		if value := recover(); value != nil { // nobody else could, on this goroutine
			err = panicError(value)
		}
		o.writeFailed(err)
	}()
	o.mu.Lock()
	if o.transport == unexamined {
		o.mu.Unlock()
		t := transportOf(o.w)
		o.mu.Lock()
		o.transport = t
	}
	for o.err == nil && !o.backlog.isEmpty(o.transport) {
		n, failure := o.writeSome()
		if failure != nil {
			err = failure
			return
		}
		o.mu.Lock()
		if o.wrote(); o.err == nil {
			o.backlog.advance(n)
			o.pending -= n
			o.waiters.wake(max(o.pending, 1), nil)
		}
	}
	o.becomeIdle()
	o.waiters.wake(0, nil)
	o.mu.Unlock()
	empty = true
}

// writeSome makes one write. It is called with the lock held, and returns or panics without it.
func (o *Outbox) writeSome() (int, error) {
	q := o.backlog
	size := q.gather(o.transport, o.writeLimit())
	if o.writing = true; o.transport == socketStream {
		o.mu.Unlock()
		return q.vector.Send(o.w, o.zero)
	}
	b := joinPieces(q.vector.pieces, size)
	q.vector.forget()
	o.mu.Unlock()
	return writeJoined(o.w, b, size, o.zero)
}

// writeLimit returns the most that one write to a stream may take.
func (o *Outbox) writeLimit() int {
	_, tcp := o.w.(*net.TCPConn)
	switch {
	case o.config.StallTimeout > 0 && (!tcp || !canCountAcked):
		return maxRecord // only the end of a write shows that the peer is reading
	case o.transport == socketStream:
		return maxGathered
	}
	return maxBlock
}

// wrote follows every write, under the lock.
func (o *Outbox) wrote() {
	if o.writing, o.watch.moved = false, true; o.ending != nil {
		o.becomeIdle()
		close(o.ending.written)
	}
}

// becomeIdle gives up the backlog, if there is one.
func (o *Outbox) becomeIdle() {
	if o.backlog != nil {
		o.backlog.release()
		o.backlog = nil
		o.stopWatch()
	}
}
