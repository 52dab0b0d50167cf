package stream

import (
	"cmp"
	"io"

	"github.com/bufsmith/bufsmith/core"
)

// A writer copies bytes into a block, and keeps the large buffers that are appended to it in a queue. It
// starts in the smallest block, and keeps that for as long as everything fits there. Once it has needed
// more it is large: it takes a block of its full size for the first byte, and recycles it at each Flush.
//
// Two flags say who else may be using the block. If either is set when the writer gives the block up, it
// leaves it to the collector.
//
//	lent      AvailableBuffer has returned a slice of it, and no Write has come since.
//	sending   The destination is being written to.
//
// The rule for re-entry is that only one call sends at a time. If the destination calls back, what it
// writes is buffered whatever its size, and its Flush sets flushAgain for the call that is sending.
//
// Every call that can block is inside the gate, and so are the functions of this file that send.

// leave ends a call that has entered the gate. nested is what w.sending was then.
func (w *Writer) leave(nested bool) {
	inline0(func() {
		if w.sending && !nested {
			w.fail(errWritePanicked, w.Buffered())
		}
		if w.gate.leave() {
			w.finishClose()
		}
	})
}

// finishClose is the work of closing. It recycles nothing, in case a careless goroutine is still writing.
func (w *Writer) finishClose() {
	defer func() {
		if w.sending {
			w.fail(errWritePanicked, w.Buffered())
		}
		if w.gate.isShut() { // the destination may have reset the writer
			if w.zero && w.block != nil {
				core.Clear(w.block.bytes)
			}
			w.buf, w.block, w.err = nil, nil, cmp.Or(w.err, errClosed)
			w.gate.set(doneBit)
		}
	}()
	w.flush()
}

// closedError is the error of a call that finds the gate shut.
func (w *Writer) closedError() error {
	if w.gate.isDone() {
		return w.err
	}
	return errClosed
}

// stopped returns the reason, if there is one, why a call must take no more bytes.
func (w *Writer) stopped() error {
	switch {
	case w.err != nil:
		return w.err
	case w.gate.isShut():
		return errClosed
	case w.size == 0: // a zero Writer
		w.err = errNilDestination
	}
	return w.err
}

// acquire gives the writer a block of its full size, unless it has stopped.
func (w *Writer) acquire() {
	if !w.gate.isShut() && w.err == nil && w.size > 0 && cap(w.buf) < w.Size() {
		w.grow(w.size)
	}
}

// grow moves the buffered bytes to a block with room for n in all.
func (w *Writer) grow(n int) {
	switch {
	case n > w.size && w.sending: // the destination is calling back
		n = max(n, 2*len(w.buf))
	case n > w.size: // see Append
		n, w.large = max(n, maxBlock), true
	case n > minBlock || w.large:
		n, w.large = w.size, w.size > minBlock
	default:
		n = min(minBlock, w.size)
	}
	b := newBlock(n)
	buf := b.bytes[:copy(b.bytes, w.buf):n]
	w.giveUpBlock()
	w.block, w.buf = b, buf
}

func (w *Writer) giveUpBlock() {
	if w.block != nil && !w.lent && !w.sending {
		w.block.recycle(w.zero)
	}
	w.block, w.buf, w.lent = nil, nil, false
}

// release drops what is buffered, and frees its memory.
func (w *Writer) release() {
	if w.zero && !w.sending {
		core.Clear(w.buf)
	}
	if w.appended = 0; !w.sending { // else the call that is sending empties the queue
		w.dropQueue()
	}
	if w.large || w.sending || w.block == nil {
		w.giveUpBlock()
	} else {
		w.buf = w.buf[:0]
	}
}

// settle gives up a large block that is empty.
func (w *Writer) settle() {
	if w.large && len(w.buf) == 0 && !w.sending {
		w.giveUpBlock()
	}
}

// store copies all of p after the buffered bytes, and returns its length.
func (w *Writer) store(p []byte) int {
	if len(p) > cap(w.buf)-len(w.buf) {
		w.grow(len(w.buf) + len(p))
	}
	core.Copy(w.Extend(len(p)), p)
	return len(p)
}

// topUp copies as much of p as fits, and flushes. It returns how much it took.
func (w *Writer) topUp(p []byte) int {
	n := w.store(p[:min(len(p), w.Available())])
	w.flush()
	return n
}

// flush writes what is buffered, and keeps the block.
func (w *Writer) flush() {
	if w.flushAgain = true; !w.sending {
		w.send(nil, nil)
	}
}

// send writes what is buffered and then p, and then whatever the destination has asked to have flushed meanwhile. It uses
// write if there is only p. It returns how much of p was written.
func (w *Writer) send(p []byte, write func(io.Writer, []byte) (int, error)) (done int) {
	for ; w.err == nil && (len(p) > 0 || w.flushAgain && w.Buffered() > 0); p = nil {
		buffered, copied, resets := w.Buffered(), w.buf[:len(w.buf):len(w.buf)], w.resets
		var n int
		var err error
		switch w.sending, w.flushAgain = true, false; {
		case buffered == 0:
			n, err = write(w.w, p)
		case w.appended == 0 && len(p) == 0:
			n, err = writeAll(w.w, copied)
		default:
			n, err = w.sendQueue().writeTo(w.w, w.zero, copied, p)
			w.dropQueue()
		}
		if w.sending, done = false, done+max(n-buffered, 0); w.zero {
			core.Clear(copied)
		}
		switch {
		case w.resets != resets:
		case err != nil:
			w.fail(err, max(w.Buffered()-min(n, buffered), 0))
		case len(w.buf) == len(copied):
			w.buf, w.appended = w.buf[:0], 0
		default: // the destination has written more
			w.buf, w.appended = w.buf[:copy(w.buf, w.buf[len(copied):])], 0
		}
	}
	return done
}

// fail stops the writer, and ends a send that has panicked.
func (w *Writer) fail(err error, unwritten int) {
	w.sending = false
	w.release()
	w.giveUpBlock()
	w.err, w.appended = err, unwritten
}
