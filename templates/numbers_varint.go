package templates

import (
	"encoding/binary"
	"math/bits"
)

// The length of a real varint is hard to predict, and a wrong guess costs more than all the arithmetic. So one of up
// to eight bytes is handled as a single word, with no branch on its length.

func zigzag(v int64) uint64   { return uint64(v<<1 ^ v>>63) }
func unzigzag(v uint64) int64 { return int64(v>>1) ^ -int64(v&1) }

// moreBits are the bits of a word that say that another byte follows.
const moreBits = 0x8080808080808080

// gather joins the low seven bits of each byte of a word.
func gather(x uint64) uint64 {
	x = x&0x007f007f007f007f | x&0x7f007f007f007f00>>1
	x = x&0x00003fff00003fff | x&0x3fff00003fff0000>>2
	return x&0x000000000fffffff | x>>32<<28
}

// scatter undoes gather, for the low 56 bits of v.
func scatter(v uint64) uint64 {
	v = v&0x000000000fffffff | v&0x00fffffff0000000<<4
	v = v&0x00003fff00003fff | v&0x0fffc0000fffc000<<2
	return v&0x007f007f007f007f | v&0x3f803f803f803f80<<1
}

// uvarint decodes the front of p. If that is incomplete, n is 0 and there is no error.
func uvarint(p []byte) (v uint64, n int, err error) {
	if v, n = wordUvarint(p); n > 0 {
		return v, n, nil
	}
	if v, n = binary.Uvarint(p); n < 0 || n == 0 && len(p) >= binary.MaxVarintLen64 {
		return 0, 0, errVarintOverflow
	}
	return v, n, nil
}

// wordUvarint is uvarint for a good varint that has enough bytes after it to load a word. Otherwise n is 0.
func wordUvarint(p []byte) (v uint64, n int) {
	return inlineVarint(func() (uint64, int) {
		if len(p) < 8 {
			return 0, 0
		}
		x := binary.LittleEndian.Uint64(p)
		if ends := ^x & moreBits; ends != 0 {
			return gather(x & (ends ^ (ends - 1))), bits.TrailingZeros64(ends)>>3 + 1
		}
		if len(p) >= binary.MaxVarintLen64 {
			more := uint64(p[8] >> 7)
			if top := uint64(p[9]) & -more; top <= 1 {
				return gather(x) | uint64(p[8]&0x7f)<<56 | top<<63, int(9 + more)
			}
		}
		return 0, 0
	})
}

// putShortUvarint encodes v < 1<<14, and returns its length.
func putShortUvarint(p *[2]byte, v uint64) uint {
	more := (v + (1<<14 - 1<<7)) >> 14 & 1
	p[more] = byte(v >> 7)
	p[0] = byte(v&0x7f | more<<7)
	return uint(more + 1)
}

// putLongUvarint encodes v ≥ 1<<7, and returns its length.
//
// One store of the whole word would be simpler, but the bytes after the varint may be in use by a view, even on another
// goroutine. So it makes four stores of two bytes, and any that would go too far lands where the last will overwrite it.
func putLongUvarint(p *[binary.MaxVarintLen64]byte, v uint64) int {
	return inlineLength(func() int {
		x := scatter(v) | moreBits
		if v >= 1<<56 {
			binary.LittleEndian.PutUint64(p[:], x)
			top := v >> 63
			p[8+top], p[8] = 1, byte(v>>56)
			return int(9 + top)
		}
		end := (uint(bits.Len64(v|1)-8) * 37 >> 8) & 7 // the length less two; 37/256 is close enough to 1/7
		binary.LittleEndian.PutUint16(p[:], uint16(x))
		binary.LittleEndian.PutUint16(p[min(2, end)&7:], uint16(x>>16))
		binary.LittleEndian.PutUint16(p[min(4, end)&7:], uint16(x>>32))
		binary.LittleEndian.PutUint16(p[end:], uint16(x>>(8*end)&0x7fff))
		return int(end + 2)
	})
}
