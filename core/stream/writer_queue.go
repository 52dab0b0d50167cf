package stream

import (
	"io"
	"runtime"
	"slices"
	"sync"

	"github.com/bufsmith/bufsmith/core"
	"github.com/bufsmith/bufsmith/core/internal/build"
)

// Append writes some bytes of a buffer. It copies a small piece. For a large one it calls hold, and queues the piece after what is buffered.
func (w *Writer) Append(p []byte, hold func() core.Hold) (err error) {
	switch {
	case len(p) >= w.leastQueued() && w.gate.enter():
		defer w.leave(w.sending)
		if !w.sending && (w.queue != nil || transportOf(w.w).takesAnyWrite()) {
			return w.enqueue(queuedPart{data: p, hold: hold()})
		}
	case len(p) >= cap(w.buf)-len(w.buf) && len(w.buf) > 0 && len(w.buf)+len(p) <= maxBlock && !w.gate.isShut() && w.examine() == socketStream:
		w.store(p) // buffers come in bursts, so more of them are gathered for a socket than the block would hold
		return nil
	}
	_, err = w.Write(p)
	return err
}

// enqueue takes over the part's hold. A socket takes all the parts in one writev, and each call saved is a waking of the peer
// saved. But under a cap, a slow peer must not keep much from the others.
func (w *Writer) enqueue(p queuedPart) error {
	defer func() { p.hold.Drop() }() // unless it has been queued
	if w.queue != nil && w.appended >= maxBlock && (w.appended >= maxGathered || w.queue.vector.transport != socketStream || p.hold.Capped()) {
		w.flush()
	}
	if err := w.stopped(); err != nil {
		return err
	}
	q := w.sendQueue()
	p.at = len(w.buf)
	q.parts, w.appended, p = append(q.parts, p), w.appended+len(p.data), queuedPart{}
	return nil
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
