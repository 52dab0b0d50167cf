package templates

import (
	"context"
	"io"
	"time"

	"github.com/bufsmith/bufsmith/core"
	"github.com/bufsmith/bufsmith/core/stream"
)

// OutboxConfig sets the limits of an [Outbox]. In every field, zero asks for the default.
type OutboxConfig struct {
	// MaxBytes is the most that may wait. The default is 8 MiB.
	MaxBytes int

	// StallTimeout fails the outbox once bytes have waited this long and none has gone, with an error that wraps
	// [os.ErrDeadlineExceeded]. It may notice a quarter of that time late. The default is never.
	StallTimeout time.Duration

	// OnError is called once when the outbox fails, on a goroutine of the outbox's and with no lock held. It may call the
	// outbox. Close is not a failure.
	OnError func(error)
}

// An Outbox is a bounded queue in front of a connection, for senders that must not wait for a slow peer. Any goroutine may
// call it. Messages are never interleaved, and those of each sender stay in order.
//
// While messages wait, a goroutine writes them in as few calls as the connection allows. On a connection that carries
// datagrams, each message is one write. An idle outbox has no goroutine and takes less than 512 bytes.
//
// An outbox fails if a write fails or panics, or if the peer stalls. It then drops what waits and ends a blocked write, as Close
// does. An outbox that is simply dropped sends what it has, and then holds nothing.
type Outbox stream.Outbox

func (o *Outbox) engine() *stream.Outbox { return (*stream.Outbox)(o) }

// NewOutbox returns an outbox that writes to w, which the caller still owns and closes. Give it the connection itself, since it
// does not flush a buffered writer. Nothing else may write to w while messages are pending.
func (a *PooledAllocator) NewOutbox(w io.Writer, c OutboxConfig) (*Outbox, error) {
	o, err := stream.NewOutbox(&a.streams, w, stream.OutboxConfig(c))
	return (*Outbox)(o), err
}

// Write queues a copy of p as one message, whole or not at all, and never blocks. A buffer's SendTo does the same without the copy.
//
// A message that would pass MaxBytes gets [ErrFull], or [ErrTooLarge] if it could never fit, and the outbox goes on. After a
// failure Write returns that error, and after Close it returns [ErrClosed]. Copies lie in Go memory, so it never fails at the cap.
func (o *Outbox) Write(p []byte) (int, error) {
	if err := o.engine().Send(p, core.Hold{}); err != nil {
		return 0, err
	}
	return len(p), nil
}

// Pending returns the number of bytes that have not gone yet. It is 0 after a failure or Close.
func (o *Outbox) Pending() int { return o.engine().Pending() }

// Wait returns once at most n bytes are pending, so 0 makes it a flush and more makes it a low-water mark. If the outbox
// fails or is closed first, it returns the error that Write would. If ctx ends first, it returns that error, and the outbox goes on.
func (o *Outbox) Wait(ctx context.Context, n int) error { return o.engine().Wait(ctx, n) }

// Close drops what waits, and leaves the destination open. To send everything first, call Wait with 0. It always returns nil.
//
// If a write is under way and the destination has deadlines, Close ends the write, waits a moment for it to return, and leaves
// the destination with no write deadline. The peer may then have got only the first part of a message.
func (o *Outbox) Close() error {
	o.engine().Close()
	return nil
}

// SendTo queues the readable bytes in o as one message; see [PooledHeapByteBuf.SendTo].
func (b *CompositeByteBuf) SendTo(o *Outbox) error {
	h, e := b.live(), o.engine()
	if err := e.Begin(h.Readable()); err != nil {
		return err
	}
	defer e.End()
	for p, data := range b.pieces(h.Reader(), h.Readable()) {
		var hold core.Hold
		if !e.Copies(len(data)) {
			h.MarkSent()
			hold = p.hold.Clone()
		}
		e.Add(data, hold)
	}
	return nil
}
