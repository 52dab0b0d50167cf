package quarantine

import "bytes"

// These look at memory that another goroutine has freed, so neither the race detector nor the address sanitizer may see them.

// FirstOther returns the index of the first byte of mem that is not c, or -1.
//
//go:norace
func FirstOther(mem []byte, c byte) int {
	if bytes.Count(mem, []byte{c}) == len(mem) { // the runtime would tell both tools of a comparison
		return -1
	}
	i := 0
	for i < len(mem)-1 && mem[i] == c {
		i++
	}
	return i
}

//go:norace
func restore(mem []byte, c byte) {
	for i := range mem {
		mem[i] = c
	}
}

// Fill fills memory that the caller holds with Poison.
func Fill(mem []byte) {
	const longest = 64 << 10 // a copy cannot be preempted
	if len(mem) > 0 {
		mem[0] = Poison
		for n := 1; n < len(mem); {
			n += copy(mem[n:], mem[:min(n, longest)])
		}
	}
}
