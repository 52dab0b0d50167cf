package stream

import (
	"io"
	"runtime"
	"slices"
	"sync"

	"github.com/bufsmith/bufsmith/core"
	"github.com/bufsmith/bufsmith/core/internal/build"
)

// Copies reports whether n bytes of a buffer are better copied than queued.
func (w *Writer) Copies(n int) bool {
	return n < w.leastQueued() || w.gate.isShut() || w.sending || w.queue == nil && !transportOf(w.w).takesAnyWrite()
}

// Enqueue puts p after what is buffered without copying it, and takes over the hold on its memory.
func (w *Writer) Enqueue(p []byte, hold core.Hold) error {
	defer func() { hold.Drop() }() // unless it has been queued
	if !w.gate.enter() {
		return w.closedError()
	}
	defer w.leave(w.sending)
	// A socket takes all the parts in one writev, and each call saved is a waking of the peer saved. Under a cap, a slow
	// peer must not keep much from the others.
	if w.queue != nil && w.appended >= maxBlock && (w.appended >= maxGathered || w.queue.vector.transport != socketStream || hold.Capped()) {
		w.flush()
	}
	if err := w.stopped(); err != nil {
		return err
	}
	q := w.sendQueue()
	q.parts, w.appended, hold = append(q.parts, queuedPart{len(w.buf), p, hold}), w.appended+len(p), core.Hold{}
	return nil
}

// WriteAppended is Write for a buffer that is being copied. Buffers come in bursts, so a writer that chooses its own
// size gathers more of them for a socket than its block would hold.
func (w *Writer) WriteAppended(p []byte) error {
	return inline(func() error {
		if len(p) >= cap(w.buf)-len(w.buf) {
			return w.gatherAppended(p)
		}
		core.Copy(w.extend(len(p)), p)
		return nil
	})
}

func (w *Writer) gatherAppended(p []byte) error {
	if len(w.buf) > 0 && len(w.buf)+len(p) <= maxBlock && !w.gate.isShut() && w.examine() == socketStream {
		w.store(p)
		return nil
	}
	_, err := w.writeAndFlush(p, false)
	return err
}

// A sendQueue is the pooled memory that a writer has yet to send. Nothing of it is lent, so a finalizer can
// give it back if the writer is dropped.
type sendQueue struct {
	parts  []queuedPart
	vector Vector
}

// A queuedPart is appended memory that follows the first at bytes of the writer's block.
type queuedPart struct {
	at   int
	data []byte
	hold core.Hold
}

// freeQueues keeps the empty queues, which would make an idle writer large.
var freeQueues = sync.Pool{New: func() any {
	q := new(sendQueue)
	runtime.SetFinalizer(q, (*sendQueue).drop)
	return q
}}

func (w *Writer) sendQueue() *sendQueue {
	if w.queue == nil {
		w.queue = freeQueues.Get().(*sendQueue)
		w.queue.vector.Aim(w.w)
	}
	return w.queue
}

// dropQueue gives up what has been appended, and the queue.
func (w *Writer) dropQueue() {
	if q := w.queue; q != nil {
		w.queue = nil
		if q.drop(); !build.Race {
			freeQueues.Put(q)
		}
	}
}

func (q *sendQueue) drop() {
	for _, p := range q.parts {
		p.hold.Drop()
	}
	q.parts = slices.Delete(q.parts, 0, len(q.parts))
}

// writeTo writes copied with the queue's parts in their places, and then last.
func (q *sendQueue) writeTo(w io.Writer, zero bool, copied, last []byte) (int, error) {
	v, at := &q.vector, 0
	for _, p := range q.parts {
		v.Add(copied[at:p.at:p.at])
		v.Add(p.data)
		at = p.at
	}
	v.Add(copied[at:])
	v.Add(last)
	return v.Send(w, zero)
}
