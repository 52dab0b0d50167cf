package templates

import (
	"io"
	"runtime"
	"slices"
	"sync/atomic"

	"github.com/bufsmith/bufsmith/core"
)

// maxAppended is how many appended bytes may wait before the next large Append flushes.
const maxAppended = 64 << 10

// Append writes the readable bytes of b, and takes over the caller's reference, even on an error. It
// moves no index of b, so a buffer may be retained for each of many writers.
//
// Large parts are not copied: the writer keeps their memory until it has sent them, with writev where
// there is one. If the writer is dropped first, that memory goes back when the writer is collected.
// Putting a Safe handle in an interface may allocate, and its AppendToStream does not.
func (w *StreamWriter) Append(b ByteBuf) error {
	switch s := b.(type) {
	case nil:
		return errNilSource
	case flatBuffer:
		data, ref, _ := s.lend()
		return w.appendFlat(data, ref)
	case *CompositeByteBuf:
		return s.AppendToStream(w)
	}
	defer b.Release()
	_, err := w.Write(b.Bytes())
	return err
}

func (w *StreamWriter) appendFlat(data []byte, ref reference) error {
	defer ref.release()
	if w.copies(data) {
		_, err := w.Write(data)
		return err
	}
	return w.enqueue(data, ref.h.Hold())
}

// AppendToStream is w.Append(b).
func (b *CompositeByteBuf) AppendToStream(w *StreamWriter) (err error) {
	h := b.live()
	defer b.Release()
	if h.Readable() == 0 {
		_, err = w.Write(nil)
	}
	for p, data := range b.pieces(h.Reader(), h.Readable()) {
		if w.copies(data) {
			_, err = w.Write(data)
		} else {
			err = w.enqueue(data, p.hold.Clone())
		}
		if err != nil {
			break
		}
	}
	return err
}

// copies reports whether p is better copied than queued. A large buffer takes many pieces of a few KiB, and
// copying those costs less than counting their references and giving the kernel a list of them.
func (w *StreamWriter) copies(p []byte) bool {
	small := smallPiece
	if w.sized {
		small = min(max(w.size/8, smallPiece), maxRecord)
	}
	return len(p) < small || w.gate.isShut() || w.sending || !w.examine().takesAnyWrite()
}

// enqueue puts p after what is buffered without copying it, and takes over the hold on its memory.
func (w *StreamWriter) enqueue(p []byte, hold core.Hold) error {
	defer func() { hold.Drop() }() // unless it has been queued
	if !w.gate.enter() {
		return w.closedError()
	}
	defer w.leave()
	if w.appended >= maxAppended {
		w.flush()
	}
	if err := w.stopped(); err != nil {
		return err
	}
	w.sendQueue().add(queuedPart{len(w.buf), p, hold})
	w.appended, hold = w.appended+len(p), core.Hold{}
	return nil
}

func (w *StreamWriter) sendQueue() *sendQueue {
	if w.queue == nil {
		w.queue = new(sendQueue)
	}
	return w.queue
}

// A sendQueue is the pooled memory that a writer has yet to send. Nothing of it is lent, so a cleanup can
// give it back if the writer is dropped.
type sendQueue struct {
	held   *heldParts // nil until there has been a part
	vector vector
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

// drop empties the queue, which may be nil.
func (q *sendQueue) drop() {
	if q != nil && q.held != nil {
		q.held.drop()
		runtime.KeepAlive(q)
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
func (q *sendQueue) writeTo(w io.Writer, t transport, pool *core.Pool, copied, last []byte) (int, error) {
	v, at := &q.vector, 0
	if q.held != nil {
		for _, p := range q.held.parts {
			v.add(copied[at:p.at:p.at])
			v.add(p.data)
			at = p.at
		}
	}
	v.add(copied[at:])
	v.add(last)
	return v.writeTo(w, t, pool)
}
