package core

import (
	"bytes"
	"fmt"

	"github.com/bufsmith/bufsmith/core/internal/build"
)

// In a debug build every free byte of a resident page holds the pool's poison, so a
// write through a stale slice shows when the memory is next handed out.

func (p *Pool) poison() byte {
	if p.zero {
		return 0
	}
	return 0xdb
}

// scrub treats memory that a buffer has given up.
func (p *Pool) scrub(mem []byte) {
	switch {
	case p.zero:
		Clear(mem)
	case build.Debug && len(mem) > 0:
		mem[0] = p.poison()
		for n := 1; n < len(mem); {
			n += copyStep(mem[n:], mem[:min(n, longStep)])
		}
	}
}

// checkPoison panics if the slot of h was written while it was free. The slot is then
// never reused.
func (p *Pool) checkPoison(h *Header) {
	mem := h.slot()
	if mem[0] == p.poison() && bytes.Equal(mem[1:], mem[:len(mem)-1]) {
		return
	}
	i := 0
	for mem[i] == p.poison() {
		i++
	}
	panic(fmt.Errorf("%w: byte %d of a free %d-byte slot was written after its release", ErrReleased, i, len(mem)))
}
