package core

import "sync/atomic"

// While a view or a composite holds a buffer's memory, the buffer leaves the bytes that it has
// written where they are and as they are. Only an absolute Set changes them.
//
// Two things would break that: discarding, which moves bytes down, and writing after the writer
// index has moved back. For either, the buffer moves to memory of its own. Moving an index
// cannot fail, so it only seals the buffer, and the next write does the moving.

// shared reports whether anything else holds the buffer's memory. Only the buffer's user can
// turn a false into a true.
func (h *Header) shared() bool {
	owner := h.owner()
	return owner != nil && Hold{owner}.Shared()
}

// Rewind must be called before the writer index moves back. A view is not sealed, since its
// bytes were given to it to read or write, unless it has been sent.
func (h *Header) Rewind() {
	if h.stock == noStock { // else nothing holds it
		h.seal()
	}
}

//go:noinline
func (h *Header) seal() { h.Sealed = h.shared() && (!h.Fixed() || h.Sent()) }

// MarkSent notes that an outbox is about to hold the bytes. Several goroutines may call it at once.
func (h *Header) MarkSent() {
	if h.Fixed() && !h.Sent() {
		atomic.StoreUint32(&h.annex.Load().sent, 1)
	}
}

// Sent reports whether the buffer is a view whose bytes an outbox may still hold.
func (h *Header) Sent() bool { return atomic.LoadUint32(&h.annex.Load().sent) != 0 }

// Discard removes the first n bytes, and leaves the indexes to the caller. If the buffer must
// move and there is no memory for that, it lowers the capacity instead.
func (h *Header) Discard(n int) {
	kept := h.Data[n:h.W]
	if !h.shared() {
		Copy(h.Data, kept)
		return
	}
	if next, err := h.nextMemory(len(h.Data)); err == nil {
		Copy(next.Data, kept)
		h.adopt(next)
		return
	}
	if h.Data = h.Data[n:]; h.Fixed() {
		h.Fix(len(h.Data))
	}
}
