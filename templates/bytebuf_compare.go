package templates

import (
	"bytes"
	"cmp"
	"encoding/hex"
)

// Equal reports whether a and b have the same readable bytes.
func Equal(a, b Reader) bool { return a.ReadableBytes() == b.ReadableBytes() && Compare(a, b) == 0 }

// Compare orders a and b by their readable bytes, as [bytes.Compare] does.
func Compare(a, b Reader) int {
	for done := 0; ; {
		p, q := readablePiece(a, done), readablePiece(b, done)
		n := min(len(p), len(q))
		if n == 0 {
			return cmp.Compare(len(p), len(q))
		}
		if order := bytes.Compare(p[:n], q[:n]); order != 0 {
			return order
		}
		done += n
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
