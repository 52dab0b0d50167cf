package core

import (
	"sync"
	"sync/atomic"

	"github.com/bufsmith/bufsmith/core/internal/arena"
	"github.com/bufsmith/bufsmith/core/internal/build"
	"github.com/bufsmith/bufsmith/core/internal/cache"
	"github.com/bufsmith/bufsmith/core/internal/callsite"
	"github.com/bufsmith/bufsmith/core/internal/leak"
	"github.com/bufsmith/bufsmith/core/internal/osmem"
	"github.com/bufsmith/bufsmith/core/internal/proxy"
)

// Under the race detector, proxies do a pool's work; package proxy says why. That leaves the memory itself, which would order
// each of its users after the last. So the program never sees a slot of a size class. It gets a double, which is a new allocation
// of the same size, and the slot only keeps the accounts. The collector reuses a double once nothing points into it, and by then the
// detector has forgotten it. Headers are not reused either.
//
// A huge slot is its own double, since it may grow in place. If it is reused, its next user is ordered after its last.

// RaceBuild reports whether the race detector is on. To reuse memory then would order the goroutines that share it, and hide their races.
const RaceBuild = build.Race

func init() { proxy.Publish() }

// Once is [sync.OnceValue] for the variable that holds a shared allocator. It does not order other goroutines after the first that calls it.
func Once[T any](f func() T) func() T {
	once := sync.OnceValue(f)
	if !build.Race {
		return once
	}
	done := new(atomic.Bool)
	first := func(struct{}) {
		once()
		done.Store(true)
	}
	proxy.Publish()
	return func() T {
		if !done.Load() {
			proxy.Do(first, struct{}{})
		}
		return once()
	}
}

// doubles has those that are out, by address. Only proxies use it.
type doubles struct {
	mu  sync.Mutex
	out map[uintptr]*double
}

type double struct {
	slot   arena.Slot
	mem    []byte
	onLoan bool // as a plain slice
	record *leak.Record
}

// seen returns the slot as the program knows it.
func (d *double) seen() arena.Slot { return arena.Slot{Span: d.slot.Span, Mem: d.mem[:0]} }

// addDouble returns a slot as the program is to know it.
func (p *Pool) addDouble(slot arena.Slot, onLoan bool) arena.Slot {
	d := &double{slot: slot, mem: slot.Bytes(), onLoan: onLoan}
	if size := len(d.mem); slot.Span.Class() != NoClass {
		align := max(min(size&-size, osmem.PageSize()), p.group.Budget.Align)
		if d.mem = make([]byte, size); osmem.Address(d.mem)%uintptr(align) != 0 {
			d.mem = make([]byte, size+align)
			d.mem = d.mem[-osmem.Address(d.mem)%uintptr(align):][:size:size]
		}
	}
	if len(d.mem) > 0 { // empty ones have one address
		p.doubles.mu.Lock()
		defer p.doubles.mu.Unlock()
		p.doubles.out[osmem.Address(d.mem)] = d
	}
	return d.seen()
}

// removeDouble undoes addDouble.
func (p *Pool) removeDouble(seen arena.Slot) arena.Slot {
	if cap(seen.Mem) == 0 {
		return seen
	}
	p.doubles.mu.Lock()
	defer p.doubles.mu.Unlock()
	d := p.doubles.out[osmem.Address(seen.Mem)]
	delete(p.doubles.out, osmem.Address(seen.Mem))
	return d.slot
}

// seekDouble is seek by proxy.
func (p *Pool) seekDouble(r request, g *grant) error {
	type (
		args struct {
			*Pool
			request
		}
		results struct {
			grant
			err error
		}
	)
	got := proxy.Call(func(a args) (r results) {
		if r.err = a.seekSlot(request{a.size, asTicket, a.own}, &r.grant); r.err == nil {
			if r.entry != nil {
				r.slot, r.entry = a.slotOf(a.classes.Of(a.size), r.entry), nil
			}
			r.slot = a.addDouble(r.slot, a.form == asTicket)
		}
		return r
	}, args{p, r})
	if *g = got.grant; got.err == nil && g.slot.Span.Class() == NoClass {
		proxy.TakeOver(g.slot.Mem)
	}
	return got.err
}

// startDoubleLoan is startLoan by proxy.
func (p *Pool) startDoubleLoan(l *loan) {
	type args struct {
		*doubles
		loan
	}
	proxy.Do(func(a args) {
		a.mu.Lock()
		defer a.mu.Unlock()
		d := a.out[osmem.Address(a.Mem)]
		d.onLoan, d.record = true, a.record
	}, args{p.doubles, *l})
}

// findDoubleLoan is findLoan by proxy.
func (p *Pool) findDoubleLoan(s []byte, end bool, l *loan) bool {
	type args struct {
		*doubles
		address uintptr
		end     bool
	}
	*l = proxy.Call(func(a args) (l loan) {
		a.mu.Lock()
		defer a.mu.Unlock()
		if d := a.out[a.address]; d != nil && d.onLoan {
			l, d.onLoan = loan{Slot: d.seen(), record: d.record}, !a.end
		}
		return l
	}, args{p.doubles, osmem.Address(s), end})
	return l.Span != nil
}

// A parting is a slot that the program has given up, in a checked build.
type parting struct {
	*Pool
	seen   arena.Slot
	own    *cache.Cache
	cached bool // a cache may keep it
	place  callsite.Place
}

// freeChecked is how every slot comes back in a debug build, and when proxies are in use. It has been scrubbed.
func (p *Pool) freeChecked(seen arena.Slot, own *cache.Cache, cached bool) {
	const mostWritten = 256 << 20 // the detector keeps twice as much for it
	if proxy.Write(seen.Mem[:min(cap(seen.Mem), mostWritten)]); seen.Span.Class() == NoClass {
		proxy.HandOn(seen.Mem)
	}
	proxy.Do(parting.free, parting{p, seen, own, cached, callsite.Here()})
}

func (p parting) free() {
	slot := p.seen
	if proxy.On() {
		slot = p.removeDouble(slot)
	}
	switch class := slot.Span.Class(); {
	case build.Debug && p.holdBack(slot, p.seen.Bytes(), p.place):
	case p.cached && p.caches.Keeps(class, p.own):
		p.caches.Put(class|asTicket, cache.Entry(slot.Ticket()), p.own)
	default:
		p.freeSlot(slot, 0)
	}
	p.caches.LetGo(p.own)
}
