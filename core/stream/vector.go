package stream

import (
	"io"
	"net"
)

const (
	maxVector  = 1024 // the most pieces that one writev takes on common systems
	smallPiece = 2048 // a smaller piece is cheaper to copy than to give a write, or a place in a writev
)

// A Vector is pieces of memory that are to be written in order. It is kept so that writes do not allocate.
type Vector struct {
	pieces    net.Buffers
	pending   net.Buffers // net consumes it, and makes it escape
	transport transport
}

// Aim tells an empty vector where it is to be sent.
func (v *Vector) Aim(w io.Writer) { v.transport = transportOf(w) }

// Add appends a piece, unless it is empty.
func (v *Vector) Add(p []byte) {
	if len(p) > 0 {
		v.pieces = append(v.pieces, p)
	}
}

// Full reports whether more pieces would only take another system call.
func (v *Vector) Full() bool { return len(v.pieces) >= maxVector && v.transport == socketStream }

// Cap returns how many pieces the vector has memory for.
func (v *Vector) Cap() int { return cap(v.pieces) }

// Send writes the pieces in as few writes as suit the transport, and forgets them. zero says whether a copy of them must be cleared.
func (v *Vector) Send(w io.Writer, zero bool) (total int, err error) {
	defer v.forget()
	if v.transport == socketStream && len(v.pieces) > 1 {
		v.pending = v.pieces
		n, err := v.pending.WriteTo(w)
		return int(n), err
	}
	for rest := v.pieces; len(rest) > 0 && err == nil; {
		var n int
		if size, count := nextWrite(rest, v.transport); count == 1 {
			n, err = writeAll(w, rest[0][:size])
		} else {
			n, err = writeJoined(w, joinPieces(rest, size), size, zero)
		}
		for total += n; n > 0 && n >= len(rest[0]); rest = rest[1:] {
			n -= len(rest[0])
		}
		if n > 0 {
			rest[0] = rest[0][n:]
		}
	}
	return total, err
}

func (v *Vector) forget() {
	clear(v.pieces)
	v.pieces, v.pending = v.pieces[:0], nil
}

// nextWrite returns how many bytes to write at once, and how many of the pieces they come from.
func nextWrite(pieces [][]byte, t transport) (size, count int) {
	size = len(pieces[0])
	switch {
	case len(pieces) == 1, t.takesAnyWrite() && size >= smallPiece:
		return size, 1
	case t == recordStream && size >= maxRecord:
		return size / maxRecord * maxRecord, 1
	}
	for count = 1; count < len(pieces) && (size < maxRecord || t.mayCarryMessages()); count++ {
		if t.takesAnyWrite() && len(pieces[count]) >= smallPiece {
			break
		}
		size += len(pieces[count])
	}
	if !t.mayCarryMessages() {
		size = min(size, maxRecord)
	}
	return size, count
}

// writeJoined writes a block from joinPieces, and recycles it.
func writeJoined(w io.Writer, b *block, size int, zero bool) (int, error) {
	defer b.recycle(zero)
	return WriteOnce(w, b.bytes[:size:size])
}

// joinPieces copies the first size bytes of the pieces together.
func joinPieces(pieces [][]byte, size int) *block {
	b := newBlock(blockSizeFor(max(size, 1)))
	for i, done := 0, 0; done < size; i++ {
		done += copy(b.bytes[done:size], pieces[i])
	}
	return b
}
