package stream

import (
	"cmp"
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
	_, fallible := w.(interface{ Flush() error })
	_, infallible := w.(interface{ Flush() })
	return fallible || infallible
}

// waitsForPeer reports whether a copy treats a source as a connection. With a limit on its reads, it cannot keep messages whole.
func waitsForPeer(t transport, limit int) bool {
	return t.isConnectedStream() || t.mayCarryMessages() && limit == noLimit
}

// WriteTo serves the generated method of that name.
func (r *Reader) WriteTo(w io.Writer) (total int64, err error) {
	defer r.leave(r.enter())
	defer r.settle()
	r.source.copying = true
	defer func() { r.source.copying = false }()
	r.restore()
	for first, stream := true, WriterOf(w); err == nil; first = false {
		before := total
		for r.last = -1; r.r < r.w && err == nil && !r.gate.isShut(); { // w may call back
			var n int
			n, err = r.writeBuffered(w)
			total += int64(n)
		}
		switch {
		case err != nil || r.gate.isShut():
			return total, cmp.Or(err, errClosed)
		case r.err != nil && (r.persists() || !first && total == before): // bufio reads on past an error, until a read brings nothing
			if err = r.takeError(); isEOF(err) {
				err = nil
			}
			return total, err
		case first:
			if n, handed, err := r.handOver(w, stream); handed {
				return total + n, err
			}
		}
		if stream != nil && r.source.transport != inMemory && stream.relays(r.source.transport) {
			err = stream.Flush()
		}
		if err == nil {
			err = r.fill(anyByte)
		}
	}
	return total, err
}

// writeBuffered writes the buffered bytes, and keeps those that w does not take.
func (r *Reader) writeBuffered(w io.Writer) (n int, err error) {
	if r.block == nil { // a call further up has it
		r.shrink()
	}
	b, resets, p := r.block, r.resets, r.Consume(r.w-r.r)
	r.block = nil
	defer func() { r.comeBack(b, resets, p[n:], nil) }() // Write may panic
	return r.writeOut(w, p)
}

// handOver has the source or w do the rest of a copy, with nothing buffered, if either should. stream is w if that is a Writer.
func (r *Reader) handOver(w io.Writer, stream *Writer) (n int64, handed bool, err error) {
	from, own := r.source.r, waitsForPeer(r.source.examine(), r.readLimit()) // then the reader's own loop is better
	to, takes := w.(io.ReaderFrom)
	gives, hasWriteTo := from.(io.WriterTo)
	switch direct := r.Flush == nil; {
	case direct && !own && hasWriteTo:
		r.release()
		n, err = gives.WriteTo(w)
	case direct && !own && takes && r.readLimit() < noLimit, direct && own && (splices(w, from) || stream != nil && splices(stream.w, from)):
		r.release()
		n, err = to.ReadFrom(from)
	case takes && stream == nil && buffers(w):
		n, err = to.ReadFrom(struct{ io.Reader }{r})
	default:
		return 0, false, nil
	}
	r.base += n
	return n, true, cmp.Or(err, r.orClosed(nil))
}

// relays reports whether bytes that are copied from a source of the given kind must be sent before the
// copy waits for more. bufio does so in effect whenever the destination has a ReadFrom.
func (w *Writer) relays(from transport) bool {
	_, takes := w.w.(io.ReaderFrom)
	return takes || w.readLimit() == noLimit && waitsForPeer(from, noLimit) && !w.examine().mayCarryMessages()
}

// ReadFrom serves the generated method of that name.
func (w *Writer) ReadFrom(r io.Reader) (total int64, err error) {
	if !w.gate.enter() {
		return 0, w.closedError()
	}
	defer w.leave(w.sending)
	t, limit := transportOf(r), w.readLimit()
	connected := waitsForPeer(t, limit)
	relays, through := connected && w.relays(t), false
	var from *Reader // for the reads that cannot go into the writer's block
	for err == nil {
		waits := connected && !hasBytes(r)
		if waits && relays || w.Available() == 0 || w.Available() < plainRead && t == unknown && limit == noLimit {
			w.flush()
		}
		if err = w.stopped(); err != nil {
			return total, err
		}
		if to, takes := w.w.(io.ReaderFrom); takes && w.Buffered() == 0 && !w.sending {
			if through = true; !connected || splices(w.w, r) || buffers(w.w) {
				w.settle()
				resets := w.resets
				n, err := to.ReadFrom(r) // this is no send: if r calls Flush, as a Reader may, the bytes must go before r waits
				if err != nil && w.resets == resets {
					w.fail(err, w.Buffered())
				}
				return total + n, err
			}
		}
		var n int
		if waits && (len(w.buf) == 0 || t.mayCarryMessages()) || w.sending {
			if from == nil {
				from = w.newReader(r, relays)
			}
			n, err = w.readApart(from)
		} else {
			n, err = w.readInPlace(r)
		}
		total += int64(n)
	}
	if through || isEOF(err) && w.Available() == 0 {
		w.flush()
	}
	if w.settle(); isEOF(err) {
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

// newReader returns a reader for a copy. Unless the bytes are relayed, it takes no more from r than bufio would.
func (w *Writer) newReader(r io.Reader, relays bool) *Reader {
	from := &Reader{source: source{r: r, sizer: Sizer{least: shortRead, guess: maxBlock / 2, most: maxBlock}, copying: true}}
	if limit := w.readLimit(); limit < noLimit && !relays {
		from.source.sizer.guess, from.source.sizer.most = limit, limit
	}
	if w.zero {
		from.gate.set(narrowBit)
	}
	return from
}

// readApart makes one read into a block of the source's choosing, and then writes the bytes.
func (w *Writer) readApart(from *Reader) (int, error) {
	if len(w.buf) == 0 && !w.sending {
		w.giveUpBlock()
	}
	defer from.release()
	cut := from.fill(anyByte)
	n, err := w.Write(from.Consume(from.w - from.r))
	return n, cmp.Or(err, cut, from.takeError())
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
	if w.block == nil && len(w.buf) == len(buf) && w.resets == resets && w.stopped() == nil {
		w.block, w.buf = b, buf[:len(buf)+n]
		return n, readErr
	}
	n, err := w.Write(room[:n])
	if w.zero {
		clear(room)
	}
	return n, cmp.Or(err, readErr)
}
