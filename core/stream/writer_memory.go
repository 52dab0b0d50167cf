package stream

import (
	"io"
	"net"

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
// Every call that can block is inside the gate, and so are the functions of this file but begin, acquire
// and release. Close flushes only when no call is inside.

// leave ends a call that has entered the gate.
func (w *Writer) leave() {
	inline0(func() {
		if w.gate.leave() {
			w.finishClose()
		}
	})
}

// finishClose is the work of closing. It recycles nothing, in case a careless goroutine is still writing.
func (w *Writer) finishClose() {
	defer w.gate.closed()
	w.flush()
	if w.gate.isShut() { // the destination may have reset the writer
		if w.zero && w.block != nil {
			core.Clear(w.block.bytes)
		}
		if w.buf, w.block = nil, nil; w.err == nil {
			w.err = errClosed
		}
	}
}

// closedError is the error of a call that finds the gate shut.
func (w *Writer) closedError() error {
	if w.gate.isClosed() {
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

// begin stores the first bytes after a Flush in a new block. It reports false if p is anything else.
func (w *Writer) begin(p []byte) bool {
	if w.gate.isShut() || w.buf != nil || w.err != nil || len(p) == 0 || len(p) > w.size {
		return false
	}
	w.store(p)
	return true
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
	case n > w.size: // see WriteAppended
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
	core.Copy(w.extend(len(p)), p)
	return len(p)
}

// topUp fills the buffer from p, which is more than fits, and flushes. It returns how much of p it took.
func (w *Writer) topUp(p []byte) int {
	n := w.store(p[:w.available()])
	w.flush()
	return n
}

// copyIn writes p by way of the buffer, however long it is.
func (w *Writer) copyIn(p []byte) (done int, err error) {
	for err = w.stopped(); err == nil && len(p)-done > w.available() && !w.sending; err = w.stopped() {
		done += w.topUp(p[done:])
	}
	if err == nil {
		done += w.store(p[done:])
	}
	return done, err
}

// flush writes what is buffered, and keeps the block.
func (w *Writer) flush() {
	inline0(func() {
		if w.flushAgain = true; !w.sending {
			w.flushIfAsked()
		}
	})
}

func (w *Writer) flushIfAsked() {
	inlineMiddle(func() {
		for w.flushAgain {
			if w.flushAgain = false; w.err == nil && w.Buffered() > 0 {
				w.sendOnce(nil)
			}
		}
	})
}

// send writes what is buffered and then p, and returns how much of p was written.
func (w *Writer) send(p []byte) int {
	n := w.sendOnce(p)
	w.flushIfAsked()
	return n
}

// sendOnce is send without the Flush that the destination may ask for meanwhile.
func (w *Writer) sendOnce(p []byte) int {
	buffered, copied, resets := w.Buffered(), w.buf[:len(w.buf):len(w.buf)], w.resets
	n, err := 0, errWritePanicked
	w.sending = true
	defer func() { w.sent(copied, n, err, resets) }()
	switch {
	case w.appended > 0 || len(copied) > 0 && len(p) > 0:
		n, err = w.sendQueue().writeTo(w.w, w.examine(), w.zero, copied, p)
	case len(p) > 0:
		n, err = WriteOnce(w.w, p)
	default:
		n, err = w.writeCopied(copied)
	}
	return max(n-buffered, 0)
}

// writeCopied gives the destination the bytes of the block.
func (w *Writer) writeCopied(copied []byte) (int, error) {
	return inlineWrite(func() (int, error) {
		conn, tcp := w.w.(*net.TCPConn)
		if !tcp || !core.CanReadSocket || len(copied) > maxBlock {
			return WriteOnce(w.w, copied)
		}
		if w.socket == nil {
			w.socket = newSocketWriter()
		}
		return w.socket.write(conn, copied)
	})
}

// sent ends a send, which took the bytes in copied and the queue, and of which n bytes were written.
func (w *Writer) sent(copied []byte, n int, err error, resets uint32) {
	inline0(func() {
		if w.queue != nil {
			w.dropQueue()
		}
		if w.sending = false; w.zero {
			core.Clear(copied)
		}
		switch {
		case w.resets != resets:
		case err != nil:
			w.fail(err, max(w.Buffered()-n, 0))
		case len(w.buf) == len(copied):
			w.buf, w.appended = w.buf[:0], 0
		default: // the destination has written more
			w.buf, w.appended = w.buf[:copy(w.buf, w.buf[len(copied):])], 0
		}
	})
}

func (w *Writer) fail(err error, unwritten int) {
	w.release()
	w.giveUpBlock()
	w.err, w.appended = err, unwritten
}

// sendAsBufio is send with nothing buffered, except that a short write is no error.
func (w *Writer) sendAsBufio(p []byte) int {
	return w.passOn(len(p), func() (int, error) { return w.w.Write(p) })
}

// passOn has write give up to size bytes straight to the destination, with nothing buffered. It returns how many.
func (w *Writer) passOn(size int, write func() (int, error)) (n int) {
	err, resets := errWritePanicked, w.resets
	func() {
		w.sending = true
		defer func() { w.sent(nil, 0, err, resets) }()
		switch n, err = write(); {
		case uint(n) > uint(size):
			n, err = 0, outOfRange("the count from Write", n, 0, size)
		case n == 0 && err == nil: // bufio would try for ever
			err = io.ErrShortWrite
		}
	}()
	w.flushIfAsked()
	return n
}
