package templates

import (
	"io"
	"net"
)

// maxVector is the most buffers that one writev takes on common systems.
const maxVector = 1024

// A vector is the argument of a vectored write, kept so that writes do not allocate.
type vector struct {
	store   net.Buffers
	pending net.Buffers // WriteTo consumes it, and makes it escape
}

// WriteTo writes the readable bytes to w, with writev if that is a TCP or Unix connection.
// It consumes those that w took, even if it returns an error, so after a timeout another
// call carries on. It keeps the parts; see DiscardReadParts.
func (b *CompositeByteBuf) WriteTo(w io.Writer) (total int64, err error) {
	vectored := isSocket(w)
	// w may be the composite itself, so the bytes that arrive meanwhile do not count.
	for size := int64(b.ReadableBytes()); err == nil && total < size && b.IsReadable(); {
		var n int
		left := min(int(size-total), b.h.Readable())
		if first := b.piece(b.h.Reader(), left); vectored && len(first) < left {
			n, err = b.writeVector(w)
		} else {
			n, err = writeOnce(w, first)
		}
		total += int64(n)
		if skipErr := b.Skip(n); err == nil {
			err = skipErr
		}
	}
	return total, err
}

func (b *CompositeByteBuf) writeVector(w io.Writer) (int, error) {
	v := &b.vector
	v.store = v.store[:0]
	for _, p := range b.pieces(b.h.Reader(), b.h.Readable()) {
		if v.store = append(v.store, p); len(v.store) == maxVector {
			break
		}
	}
	v.pending = v.store
	n, err := v.pending.WriteTo(w)
	clear(v.store)
	return int(n), err
}

// isSocket reports whether w is one of net's own stream connections. A type that embeds
// one does not count, because going to the socket would bypass its Read or Write.
func isSocket(w io.Writer) bool {
	switch c := w.(type) {
	case *net.TCPConn:
		return c != nil
	case *net.UnixConn:
		return c != nil
	}
	return false
}
