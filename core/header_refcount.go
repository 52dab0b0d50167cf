package core

import (
	"fmt"
	"math"

	"github.com/bufsmith/bufsmith/core/internal/build"
)

// The methods here take the generation that a handle was made in, and fail unless
// it is still the header's. One compare-and-swap tests the generation and changes
// the count, so a buffer is freed once and is never revived. They accept a nil
// header, which is what a zero handle holds.

// A state is (references - 1)<<32 | generation. Counting from zero lets the last release leave the
// word ready for the next buffer by adding 1, so allocation need not write it.
const (
	oneReference = 1 << 32

	// After its last generation a header is retired. It then serves no other buffer, so a
	// generation never comes round again.
	lastGen = math.MaxInt32
	retired = 1 << 32
)

// fresh returns the state of one reference in a generation.
func fresh(gen uint32) uint64 { return uint64(gen) }

// count returns the number of references in a state, or 0 if gen is not its own.
func count(state uint64, gen uint32) int {
	if uint32(state) != gen || gen == 0 {
		return 0
	}
	return int(state>>32) + 1
}

// CurrentGen returns the generation on behalf of a handle that carries none, or 0
// if the header is not live.
func (h *Header) CurrentGen() uint32 {
	// A checked build retires such a header on release, so its state says it all.
	if h == nil || !build.Checked && !h.Live {
		return 0
	}
	return uint32(h.state.Load())
}

// RefCnt returns the number of references, which is 0 after the last release.
func (h *Header) RefCnt(gen uint32) int {
	if h == nil {
		return 0
	}
	return count(h.state.Load(), gen)
}

// Retain adds a reference.
func (h *Header) Retain(gen uint32) {
	for {
		switch state, n := h.references(gen); {
		case n == math.MaxInt32:
			panic(fmt.Errorf("%w: a buffer has at most %d references", ErrTooLarge, n))
		case h.state.CompareAndSwap(state, state+oneReference):
			h.record().Note("Retain", "")
			return
		}
	}
}

// Touch adds the caller and a hint to the history that a leak report shows.
func (h *Header) Touch(gen uint32, hint string) {
	h.references(gen)
	h.record().Note("Touch", hint)
}

// references returns the state and its count, and panics if that is 0.
func (h *Header) references(gen uint32) (state uint64, n int) {
	if h != nil {
		state = h.state.Load()
		n = count(state, gen)
	}
	if n == 0 {
		panic(h.Released())
	}
	return state, n
}

// unref drops a reference. If it was the last, unref moves the header to state next,
// closes it and returns true.
func (h *Header) unref(gen uint32, next uint64) bool {
	for noted := false; ; {
		state, n := h.references(gen)
		if n == 1 {
			if h.state.CompareAndSwap(state, next) {
				h.Gen = uint32(next)
				h.close()
				return true
			}
			continue
		}
		// The note comes first: afterwards the record may be another buffer's.
		if !noted {
			h.record().Note("Release", "")
			noted = true
		}
		if h.state.CompareAndSwap(state, state-oneReference) {
			return false
		}
	}
}
