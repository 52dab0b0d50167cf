package osmem

import (
	"bytes"
	"strings"
	"unsafe"
)

var zeros [4096]byte

func isZero(mem []byte) bool {
	for ; len(mem) > len(zeros); mem = mem[len(zeros):] {
		if !bytes.Equal(mem[:len(zeros)], zeros[:]) {
			return false
		}
	}
	return bytes.Equal(mem, zeros[:len(mem)])
}

// Zero clears mem, and writes to no page that is zero already, since that could be one which is not resident.
//
// Reading such a page costs a fault too, although no memory. So after a zero page, Zero has purge take the pages
// that follow, more of them each time. purge reports whether it has left them zero, and may be nil.
func Zero(mem []byte, purge func([]byte) bool) {
	const firstStretch, growth = 16, 8 // pages
	for stretch := firstStretch * pageSize; len(mem) > 0; {
		page := mem[:min(pageSize-int(Address(mem))&(pageSize-1), len(mem))]
		if mem = mem[len(page):]; !isZero(page) {
			clear(page)
			stretch = firstStretch * pageSize
		} else if n := min(stretch, len(mem)&^(pageSize-1)); purge != nil && n >= firstStretch*pageSize {
			if purge(mem[:n]) {
				mem, stretch = mem[n:], growth*min(stretch, len(mem)/growth+1)&^(pageSize-1)
			} else {
				purge = nil
			}
		}
	}
}

// Make is make for a large slice, but leaves its pages untouched where it can. The runtime clears all of any memory that
// it has used before, which takes 10 ms for 16 MiB.
func Make(size int) []byte {
	if !CanPurgeGo {
		return make([]byte, size)
	}
	// A Builder's array is the one allocation that Go does not clear. Nothing else keeps its string.
	var b strings.Builder
	b.Grow(size)
	b.WriteByte(0)
	mem := unsafe.Slice(unsafe.StringData(b.String()), size)
	head := min(padding(mem, pageSize), size)
	tail := head + len(WholePages(mem))
	if clear(mem[:head]); !PurgeGo(mem) {
		tail = head
	}
	clear(mem[tail:])
	return mem
}
