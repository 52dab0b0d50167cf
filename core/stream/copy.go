package stream

import (
	"io"
	"net"
	"runtime"
)

// This file is the two halves of io.Copy. Like bufio, each hands the copy over to the other end if that
// can do it better. For a connection it does so only in the two cases below, because the standard library's
// general loop would hold 32 KiB for as long as the connection is silent.

// splices reports whether the ReadFrom of to would have the kernel move the bytes of from.
func splices(to io.Writer, from io.Reader) bool {
	if limited, ok := from.(*io.LimitedReader); ok {
		from = limited.R
	}
	_, tcp := to.(*net.TCPConn)
	return runtime.GOOS == "linux" && tcp && transportOf(from) == socketStream
}

// buffers reports whether w keeps what it is given until a flush. Only its own ReadFrom then knows whether
// to pass a connection's bytes on at once.
func buffers(w io.Writer) bool {
	switch w.(type) {
	case interface{ Flush() error }, interface{ Flush() }:
		return true
	}
	return false
}

// WriteTo serves the generated method of that name.
func (r *Reader) WriteTo(w io.Writer) (total int64, err error) {
	if !r.enter() {
		return 0, errClosed
	}
	defer r.leave()
	defer r.settle()
	r.source.copying = true
	defer func() { r.source.copying = false }()
	stream := WriterOf(w)
	r.restore()
	for first, asked := true, false; ; first = false {
		if r.last = -1; r.r < r.w {
			n, err := r.writeBuffered(w)
			if total += int64(n); err != nil {
				return total, err
			}
			if r.r < r.w { // w has called back
				continue
			}
		} else if !first && r.err != nil {
			break
		}
		if r.err != nil && !r.policy.plain { // bufio reads on past an error
			break
		}
		if !asked {
			if n, handed, err := r.handOver(w, stream); handed {
				return total + n, err
			}
		}
		if asked = true; stream != nil && r.source.transport != inMemory && stream.relays(r.source.transport) {
			if err := stream.Flush(); err != nil {
				return total, err
			}
		}
		if err := r.fill(demand{need: 1, limit: 1}); err != nil {
			return total, err
		}
	}
	if err = r.takeError(); err == io.EOF { //nolint:errorlint // one that wraps it is a failure
		err = nil
	}
	return total, err
}

// writeBuffered writes the buffered bytes, and keeps those that w does not take.
func (r *Reader) writeBuffered(w io.Writer) (n int, err error) {
	o := r.goOut()
	p := r.Consume(r.w - r.r)
	defer func() { r.comeBack(o, p[n:], nil) }() // Write may panic
	n, err = r.policy.write(w, p)
	if r.gate.isShut() && err == nil {
		err = errClosed
	}
	return n, err
}

// handOver has the source or w do the rest of a copy, with nothing buffered, if either should. stream is w
// if that is a Writer.
func (r *Reader) handOver(w io.Writer, stream *Writer) (n int64, handed bool, err error) {
	t, from := r.source.examine(), r.source.r
	to, takes := w.(io.ReaderFrom)
	gives, hasWriteTo := from.(io.WriterTo)
	own := t.isConnectedStream() || t.mayCarryMessages() && !r.policy.exact // the reader's own loop is better
	var rest func() (int64, error)
	switch direct := r.flush == nil; {
	case direct && own && (splices(w, from) || stream != nil && splices(stream.w, from)):
		rest = func() (int64, error) { return to.ReadFrom(from) }
	case direct && !own && hasWriteTo:
		rest = func() (int64, error) { return gives.WriteTo(w) }
	case direct && !own && takes && r.policy.exact:
		rest = func() (int64, error) { return to.ReadFrom(from) }
	case takes && stream == nil && buffers(w):
		n, err = to.ReadFrom(struct{ io.Reader }{r})
		return n, true, err
	default:
		return 0, false, nil
	}
	r.release()
	if n, err = rest(); r.gate.isShut() && err == nil {
		err = errClosed
	}
	r.base += n
	return n, true, err
}

// relays reports whether bytes that are copied from a source of the given kind must be sent before the
// copy waits for more. bufio does so in effect whenever the destination has a ReadFrom.
func (w *Writer) relays(from transport) bool {
	_, takes := w.w.(io.ReaderFrom)
	connected := from.isConnectedStream() || from.mayCarryMessages()
	return takes || connected && !w.policy.exact && !w.examine().mayCarryMessages()
}

// ReadFrom serves the generated method of that name.
func (w *Writer) ReadFrom(r io.Reader) (total int64, err error) {
	if !w.gate.enter() {
		return 0, w.closedError()
	}
	defer w.leave()
	size := w.Size()
	from := source{r: r, sizer: Sizer{least: shortRead, guess: maxBlock / 2, most: maxBlock}, copying: true}
	t := from.examine()
	connected := t.isConnectedStream() || t.mayCarryMessages() && !w.policy.exact
	relays, through := connected && w.relays(t), false
	if w.policy.exact && !relays {
		from.sizer.guess, from.sizer.most = size, size // it takes no more from r than bufio would
	}
	for err == nil {
		waits := connected && !hasBytes(r)
		if waits && relays || w.Available() == 0 || w.Available() < plainRead && t == unknown && !w.policy.exact {
			w.flush()
		}
		if err = w.stopped(); err != nil {
			return total, err
		}
		if to, takes := w.w.(io.ReaderFrom); takes && w.Buffered() == 0 && !w.sending {
			if through = true; !connected || splices(w.w, r) || buffers(w.w) {
				n, err := w.handOver(to, r)
				return total + n, err
			}
		}
		var n int
		if waits && (len(w.buf) == 0 || t.mayCarryMessages()) || w.sending {
			n, err = w.readApart(&from, relays)
		} else {
			n, err = w.readInPlace(r)
		}
		total += int64(n)
	}
	eof := err == io.EOF //nolint:errorlint // one that wraps it is a failure
	if through || eof && w.Available() == 0 {
		w.flush()
	}
	if w.settle(); eof {
		err = w.err
	}
	return total, err
}

// hasBytes reports whether a read of r is known not to wait.
func hasBytes(r io.Reader) bool {
	if limited, ok := r.(*io.LimitedReader); ok {
		return limited.N <= 0 || hasBytes(limited.R)
	}
	s := ReaderOf(r)
	return s != nil && s.Buffered() > 0
}

// handOver has the destination do the rest of a copy, with nothing buffered. It is not a send: if r calls
// Flush, as a Reader may, the bytes must go before r waits.
func (w *Writer) handOver(to io.ReaderFrom, r io.Reader) (int64, error) {
	w.settle()
	resets := w.resets
	n, err := to.ReadFrom(r)
	if err != nil && w.resets == resets {
		w.fail(err, w.Buffered())
	}
	return n, err
}

// readApart makes one read into a block of the source's choosing, and then writes the bytes. urgent says
// that they are about to be flushed, and so need not be copied.
func (w *Writer) readApart(from *source, urgent bool) (int, error) {
	if len(w.buf) == 0 && !w.sending {
		w.giveUpBlock()
	}
	b, n, readErr := from.readBlock(w.zero)
	err := w.stopped()
	switch {
	case err != nil || n == 0:
		n = 0
	case urgent && !w.sending:
		n = w.send(b.bytes[:n:n])
		err = w.err
	case w.policy.exact:
		n, err = w.copyIn(b.bytes[:n])
	default:
		n, err = w.writeAndFlush(b.bytes[:n:n])
	}
	if b != nil {
		b.recycle(w.zero)
	}
	if err == nil {
		err = readErr
	}
	return n, err
}

// readInPlace makes one read into the writer's block. The block goes out with the read, and the writer is
// left with no room, so that code which calls back moves to another.
func (w *Writer) readInPlace(r io.Reader) (int, error) {
	if cap(w.buf) < w.size {
		w.grow(w.size)
	}
	b, buf, resets := w.block, w.buf, w.resets
	w.block, w.buf = nil, buf[:len(buf):len(buf)]
	room := buf[len(buf):w.size:w.size]
	n, readErr := ReadSome(r, room)
	err := w.stopped()
	switch {
	case err != nil:
		return 0, err
	case w.block == nil && len(w.buf) == len(buf) && w.resets == resets:
		w.block, w.buf = b, buf[:len(buf)+n]
		return n, readErr
	}
	if n, err = w.copyIn(room[:n]); w.zero {
		clear(room)
	}
	if err == nil {
		err = readErr
	}
	return n, err
}
