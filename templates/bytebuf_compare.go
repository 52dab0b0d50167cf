package templates

import (
	"bytes"
	"cmp"
	"encoding/hex"
	"iter"
)

// Equal reports whether a and b have the same readable bytes.
func Equal(a, b Reader) bool {
	if a.ReadableBytes() != b.ReadableBytes() {
		return false
	}
	for p, q := range abreast(a, b) {
		if !bytes.Equal(p, q) {
			return false
		}
	}
	return true
}

// Compare orders a and b by their readable bytes, as [bytes.Compare] does.
func Compare(a, b Reader) int {
	for p, q := range abreast(a, b) {
		if order := bytes.Compare(p, q); order != 0 {
			return order
		}
	}
	return cmp.Compare(a.ReadableBytes(), b.ReadableBytes())
}

// abreast yields stretches of equal length from a and b, as far as both go.
func abreast(a, b Reader) iter.Seq2[[]byte, []byte] {
	return func(yield func(p, q []byte) bool) {
		for done, end := 0, min(a.ReadableBytes(), b.ReadableBytes()); done < end; {
			p, q := readablePiece(a, done), readablePiece(b, done)
			n := min(len(p), len(q), 256<<10) // comparing cannot be preempted
			if !yield(p[:n], q[:n]) {
				return
			}
			done += n
		}
	}
}

// readablePiece returns readable bytes from the given distance on, without copying. It
// is empty only at the end.
func readablePiece(r Reader, skip int) []byte {
	if c, ok := r.(*CompositeByteBuf); ok {
		return c.piece(c.ReaderIndex()+skip, c.ReadableBytes()-skip)
	}
	return r.Bytes()[skip:]
}

// HexDump returns the readable bytes in the format of hexdump -C.
func HexDump(r Reader) string { return hex.Dump(r.Bytes()) }
