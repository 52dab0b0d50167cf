package core

import (
	"bytes"
	"fmt"

	"github.com/bufsmith/bufsmith/core/internal/arena"
	"github.com/bufsmith/bufsmith/core/internal/build"
)

// In a debug build every free byte of a resident page holds the pool's poison, so a
// write through a stale slice shows when the memory is next handed out.

func (p *Pool) poisonByte() byte {
	if p.zero {
		return 0
	}
	return 0xdb
}

func (p *Pool) poison(mem []byte) {
	if len(mem) > 0 {
		mem[0] = p.poisonByte()
		for n := 1; n < len(mem); {
			n += copyStep(mem[n:], mem[:min(n, longStep)])
		}
	}
}

// scrub treats a slot that has been given up.
func (p *Pool) scrub(slot arena.Slot) {
	if !p.zero && !build.Debug {
		return
	}
	if slot.Span.Class() != NoClass || p.group.KeepHuge || p.group.Budget.Drop == nil || !HasDirectMemory {
		p.scrubPart(slot.Span, slot.Bytes()) // else its pages are about to vanish
	}
}

// scrubPart is scrub for some bytes of a slot.
func (p *Pool) scrubPart(s *arena.Span, mem []byte) {
	switch {
	case p.zero:
		p.group.Zero(s, mem)
	case build.Debug:
		p.poison(mem)
	}
}

// checkPoison panics if a slot was written while it was free. The slot is then never reused.
func (p *Pool) checkPoison(slot arena.Slot) {
	mem := slot.Bytes()[:slot.Stale()]
	if len(mem) == 0 || mem[0] == p.poisonByte() && bytes.Equal(mem[1:], mem[:len(mem)-1]) {
		return
	}
	i := 0
	for mem[i] == p.poisonByte() {
		i++
	}
	panic(fmt.Errorf("%w: byte %d of a free %d-byte slot was written after its release", ErrReleased, i, cap(mem)))
}
