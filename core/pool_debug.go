package core

import (
	"fmt"
	"sync"
	"unique"

	"github.com/bufsmith/bufsmith/core/internal/arena"
	"github.com/bufsmith/bufsmith/core/internal/asan"
	"github.com/bufsmith/bufsmith/core/internal/build"
	"github.com/bufsmith/bufsmith/core/internal/cache"
	"github.com/bufsmith/bufsmith/core/internal/callsite"
	"github.com/bufsmith/bufsmith/core/internal/osmem"
	"github.com/bufsmith/bufsmith/core/internal/proxy"
	"github.com/bufsmith/bufsmith/core/internal/quarantine"
)

// In a debug build every free byte of a resident page holds the pool's poison, and a freed slot waits in quarantine before it goes
// back to its arena. A write through a stale slice shows when the slot leaves quarantine, or else when it is next handed out.

// debugState is what a pool has only in a debug build.
type debugState struct {
	quarantine quarantine.Queue
	holdsBack  bool // fixed; a pool that caches nothing keeps no slot in quarantine either

	mu    sync.Mutex
	taken map[uintptr]unique.Handle[callsite.Place] // by the address of each slot that is out
}

func (p *Pool) initDebug(c *Config) {
	p.debug = &debugState{holdsBack: p.pooled && !c.DisableCache, taken: make(map[uintptr]unique.Handle[callsite.Place])}
	p.debug.quarantine.Finder = p.detector.Finder()
	p.debug.quarantine.Leave = func(e *quarantine.Entry, unused arena.Age) {
		if e.Slot.Span == nil {
			return
		}
		if e.Slot.Span.Class() == NoClass {
			asan.Unpoison(e.Mem) // its addresses may go back to the system
		}
		p.freeSlot(e.Slot, unused)
	}
	if !proxy.On() {
		p.group.Prepare = func(pages []byte) {
			asan.Unpoison(pages)
			p.poison(pages)
		}
	}
}

func (p *Pool) poisonByte() byte {
	if p.zero {
		return 0
	}
	return quarantine.Poison
}

func (p *Pool) poison(mem []byte) {
	if p.zero {
		Clear(mem)
	} else {
		quarantine.Fill(mem)
	}
}

// scrub treats a slot that has been given up.
func (p *Pool) scrub(slot arena.Slot) {
	if (p.zero || build.Debug) && p.outlasts(slot) {
		p.scrubPart(slot.Span, slot.Bytes())
	}
}

// outlasts reports whether a slot's pages are still there once it has been freed.
func (p *Pool) outlasts(slot arena.Slot) bool {
	return slot.Span.Class() != NoClass || p.group.KeepHuge || p.group.Budget.Drop == nil || !HasDirectMemory
}

// scrubPart is scrub for some bytes of a slot.
func (p *Pool) scrubPart(s *arena.Span, mem []byte) {
	switch {
	case p.zero:
		p.clearPart(s, mem)
	case build.Debug:
		p.poison(mem)
	}
}

// clearPart clears some bytes of a slot, and leaves alone the pages that are zero already.
func (p *Pool) clearPart(s *arena.Span, mem []byte) {
	if proxy.On() {
		osmem.Zero(mem, nil)
	} else {
		p.group.Zero(s, mem)
	}
}

// claim comes before the use of a slot that has been free. It panics if that or any other has been written meanwhile, and the slot is
// then never reused.
func (p *Pool) claim(slot arena.Slot) {
	if asan.Unpoison(slot.Bytes()); proxy.On() {
		if p.pooled && !p.zero && slot.Span.Class() != NoClass {
			p.poison(slot.Bytes()) // so that it looks as a reused slot would
		}
	} else if i := quarantine.FirstOther(slot.Bytes()[:slot.Stale()], p.poisonByte()); i >= 0 {
		panic(fmt.Errorf("%w: byte %d of a free %d-byte slot was written after its release", ErrReleased, i, cap(slot.Mem)))
	}
	type args struct {
		*debugState
		address uintptr
		place   callsite.Place
	}
	proxy.Do(func(a args) {
		a.mu.Lock()
		defer a.mu.Unlock()
		a.taken[a.address] = unique.Make(a.place)
	}, args{p.debug, osmem.Address(slot.Mem), callsite.Here()})
}

// glance panics if a stale write has been found in a quarantine.
func glance(q *quarantine.Queue) {
	if err := proxy.Call((*quarantine.Queue).Glance, q); err != nil {
		panic(err)
	}
}

// holdBack puts a slot in quarantine, and reports whether it could. mem is what the program knew the slot as.
func (p *Pool) holdBack(slot arena.Slot, mem []byte, freed callsite.Place) bool {
	d, e := p.debug, quarantine.Entry{Mem: mem, Poison: p.poisonByte(), Slot: slot, Freed: freed}
	d.mu.Lock()
	if taken, known := d.taken[osmem.Address(mem)]; known {
		e.Taken = taken.Value()
		delete(d.taken, osmem.Address(mem))
	}
	d.mu.Unlock()
	held := d.holdsBack && len(mem) <= quarantine.MaxBytes
	if held || slot.Span.Class() != NoClass || p.group.Budget.Drop == nil && !p.pooled {
		asan.Poison(mem)
	}
	if held {
		if d.quarantine.Add(e); p.Waiting() {
			d.quarantine.Empty()
		}
		p.caches.Wake()
	} else if proxy.On() && slot.Span.Class() != NoClass { // nobody gets the double again, so only the quarantine can check it
		e.Slot = arena.Slot{}
		d.quarantine.Add(e)
	}
	return held
}

// countQuarantine counts the slots in quarantine as cached, and the huge ones as spare.
func (p *Pool) countQuarantine(u *MemoryUsage, cached *cache.Counts) {
	for slot := range p.debug.quarantine.Slots {
		if class, size := slot.Span.Class(), int64(cap(slot.Mem)); class != NoClass {
			cached[class]++
		} else {
			u.LiveBuffers, u.LiveBytes, u.SpareBytes = u.LiveBuffers-1, u.LiveBytes-size, u.SpareBytes+size
		}
	}
}

// notOnLoan returns what to panic with for a slice that is not on loan.
func (p *Pool) notOnLoan(s []byte) error {
	if !build.Debug {
		return errNotOnLoan
	}
	type args struct {
		*debugState
		address uintptr
	}
	return fmt.Errorf("%w%s", errNotOnLoan, proxy.Call(func(a args) string { return a.quarantine.History(a.address) }, args{p.debug, osmem.Address(s)}))
}
