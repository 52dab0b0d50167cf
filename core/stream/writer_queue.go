package stream

import (
	"io"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/bufsmith/bufsmith/core"
	"github.com/bufsmith/bufsmith/core/internal/build"
)

// freeQueues keeps the empty queues, which would make an idle writer large.
var freeQueues = sync.Pool{New: func() any { return new(sendQueue) }}

// Copies reports whether n bytes of a buffer are better copied than queued. A large buffer takes many pieces of a few KiB, and
// copying those costs less than counting their references and giving the kernel a list of them.
func (w *Writer) Copies(n int) bool {
	small := smallPiece
	if w.policy.exact {
		small = min(max(w.size/8, smallPiece), maxRecord)
	}
	return n < small || w.gate.isShut() || w.sending || !w.examine().takesAnyWrite()
}

// Enqueue puts p after what is buffered without copying it, and takes over the hold on its memory.
func (w *Writer) Enqueue(p []byte, hold core.Hold) error {
	defer func() { hold.Drop() }() // unless it has been queued
	if !w.gate.enter() {
		return w.closedError()
	}
	defer w.leave()
	if w.appended >= w.appendLimit(hold) {
		w.flush()
	}
	if err := w.stopped(); err != nil {
		return err
	}
	w.sendQueue().add(queuedPart{len(w.buf), p, hold})
	w.appended, hold = w.appended+len(p), core.Hold{}
	return nil
}

// appendLimit returns how many appended bytes may wait before the next large Append flushes. A socket takes them all in one
// writev, and each call saved is a waking of the peer saved. Under a cap, a slow peer must not keep much from the others.
func (w *Writer) appendLimit(hold core.Hold) int {
	if w.transport == socketStream && !hold.Capped() {
		return maxGathered
	}
	return maxBlock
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
	if !w.policy.exact && len(w.buf) > 0 && len(w.buf)+len(p) <= maxBlock && !w.gate.isShut() && w.examine() == socketStream {
		w.store(p)
		return nil
	}
	_, err := w.writeAndFlush(p)
	return err
}

func (w *Writer) sendQueue() *sendQueue {
	if w.queue == nil {
		w.queue = freeQueues.Get().(*sendQueue)
	}
	return w.queue
}

// A sendQueue is the pooled memory that a writer has yet to send. Nothing of it is lent, so a cleanup can
// give it back if the writer is dropped.
type sendQueue struct {
	held   *heldParts // nil until there has been a part
	vector Vector
}

// heldParts is apart from its queue, because a cleanup's argument must not keep the object alive.
type heldParts struct {
	parts []queuedPart

	// count is len(parts). It also tells the race detector that the cleanup comes after the last use.
	count atomic.Int32
}

// A queuedPart is appended memory that follows the first at bytes of the writer's block.
type queuedPart struct {
	at   int
	data []byte
	hold core.Hold
}

func (q *sendQueue) add(p queuedPart) {
	if q.held == nil {
		q.held = new(heldParts)
		runtime.AddCleanup(q, (*heldParts).drop, q.held)
	}
	q.held.parts = append(q.held.parts, p)
	q.held.count.Add(1)
	runtime.KeepAlive(q)
}

// dropQueue gives up what has been appended, and the queue.
func (w *Writer) dropQueue() {
	if q := w.queue; q != nil {
		if w.queue = nil; q.held != nil {
			q.held.drop()
		}
		if !build.Race {
			freeQueues.Put(q)
		}
	}
}

func (h *heldParts) drop() {
	if h.count.Load() > 0 {
		for _, p := range h.parts {
			p.hold.Drop()
		}
		h.parts = slices.Delete(h.parts, 0, len(h.parts))
		h.count.Store(0)
	}
}

// writeTo writes copied with the queue's parts in their places, and then last.
func (q *sendQueue) writeTo(w io.Writer, t transport, zero bool, copied, last []byte) (int, error) {
	v, at := &q.vector, 0
	if q.held != nil {
		for _, p := range q.held.parts {
			v.Add(copied[at:p.at:p.at])
			v.Add(p.data)
			at = p.at
		}
	}
	v.Add(copied[at:])
	v.Add(last)
	v.transport = t
	return v.Send(w, zero)
}
