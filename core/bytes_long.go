package core

import "github.com/bufsmith/bufsmith/core/internal/osmem"

// The runtime cannot preempt a goroutine in copy or clear, so a stop of the world waits for the
// longest that is under way, and every other goroutine with it. Long ones are therefore done in steps.
const longStep = 256 << 10

// Copy is the built-in copy, which can be preempted if it is long.
func Copy(dst, src []byte) {
	if len(src) > longStep {
		copyLong(dst, src)
	} else {
		copy(dst, src)
	}
}

// Clear is the built-in clear, which can be preempted if it is long.
func Clear(p []byte) {
	if len(p) > longStep {
		clearLong(p)
	} else {
		clear(p)
	}
}

//go:noinline
func copyLong(dst, src []byte) {
	n := min(len(dst), len(src))
	switch ahead := osmem.Address(dst) - osmem.Address(src); {
	case ahead == 0:
	case ahead < uintptr(n): // the front of dst is the back of src
		for ; n > 0; n -= longStep {
			i := max(n-longStep, 0)
			copyStep(dst[i:n], src[i:n])
		}
	default:
		for src = src[:n]; len(src) > 0; {
			step := copyStep(dst, src[:min(len(src), longStep)])
			dst, src = dst[step:], src[step:]
		}
	}
}

//go:noinline
func clearLong(p []byte) {
	for len(p) > 0 {
		p = p[clearStep(p[:min(len(p), longStep)]):]
	}
}

// The prologue of each of these is where the goroutine yields.

//go:noinline
func copyStep(dst, src []byte) int { return copy(dst, src) }

//go:noinline
func clearStep(p []byte) int {
	clear(p)
	return len(p)
}
