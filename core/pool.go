package core

import (
	"cmp"
	"errors"
	"sync/atomic"

	"github.com/bufsmith/bufsmith/core/internal/arena"
	"github.com/bufsmith/bufsmith/core/internal/budget"
	"github.com/bufsmith/bufsmith/core/internal/build"
	"github.com/bufsmith/bufsmith/core/internal/cache"
	"github.com/bufsmith/bufsmith/core/internal/leak"
	"github.com/bufsmith/bufsmith/core/internal/proxy"
	"github.com/bufsmith/bufsmith/core/internal/sizeclass"
)

// A Pool is one kind of an allocator's memory: its arenas and its caches.
type Pool struct {
	caches   cache.Set // first, so that the fast paths need not add to the pool's address
	group    arena.Group
	watched  watchList
	sampled  sampledSlices
	charges  charges
	refusals atomic.Int64

	// These are fixed.
	classes  sizeclass.Map // takes account of Config.Alignment
	stocks   [256]uint8    // by class: where a release may push a header as it is, or noStock
	blank    annex
	detector *leak.Detector
	debug    *debugState // nil except in a debug build
	doubles  *doubles    // nil unless proxies are in use
	pooled   bool
	zero     bool // Config.ZeroOnRelease
}

// newPool returns a pool, which is unpooled if the geometry has no classes.
func newPool(g sizeclass.Geometry, c *Config, d *leak.Detector, arenas int, b *budget.Budget) *Pool {
	p := &Pool{detector: d, pooled: len(g.Classes) > 0, zero: c.ZeroOnRelease}
	p.blank = annex{pool: p, tuning: untuned}
	p.classes.Init(g.Classes, b.Align)
	p.group.Geometry, p.group.Budget, p.group.KeepHuge = g, b, p.pooled && !c.DisableCache
	rules := c.cacheRules(g.Classes)
	if build.Debug {
		p.initDebug(c)
		rules.Sweep = p.debug.quarantine.Sweep
	}
	if proxy.On() {
		p.doubles = &doubles{out: make(map[uintptr]*double)}
	}
	rules.Detector, rules.NewBare = d, func() cache.Entry { return newHeader(&p.blank).entry() }
	if p.pooled {
		p.group.Init(cmp.Or(arenas, defaultArenas(b.Limit, g.ChunkSize())))
	} else {
		p.group.Init(1)
		rules.IdleTimeout = -1
	}
	p.caches.Init(&p.group, rules, headerForm{p}, ticketForm{p})
	for class := range p.stocks {
		if p.stocks[class] = noStock; class < len(g.Classes) && rules.Limit(g.Classes[class]) > 0 && !c.ZeroOnRelease {
			p.stocks[class] = uint8(class)
		}
	}
	return p
}

// Cap returns the pool's cap in bytes, or 0 if it has none.
func (p *Pool) Cap() int64 { return p.group.Budget.Limit }

// Capped reports whether the pool has a cap.
func (p *Pool) Capped() bool { return p.Cap() > 0 }

// ZeroOnRelease reports whether what a buffer has held must be cleared afterwards.
func (p *Pool) ZeroOnRelease() bool { return p.zero }

// A request is for one slot.
type request struct {
	size int
	form uint8        // asHeader or asTicket
	own  *cache.Cache // the caller's own cache, or nil to use that of the current P
}

// A grant is a slot for a request. It is an entry of the request's form, or else a slot straight from an arena.
type grant struct {
	entry  cache.Entry
	slot   arena.Slot
	sample leak.Sample // not nil if the leak detector wants it
}

// take grants a request of a valid size, or returns the error that the caller is to get.
func (p *Pool) take(r request) (g grant, err error) {
	if build.Debug {
		glance(&p.debug.quarantine)
	}
	if err = p.group.Budget.Admit(r.size); err == nil {
		err = p.seek(r, &g)
	}
	if err != nil {
		return g, p.refuse(err, r.size)
	}
	p.group.Budget.Granted(r.size)
	return g, nil
}

// refuse counts a failure, and turns an error from the budget into the caller's.
func (p *Pool) refuse(err error, size int) error {
	if build.Debug {
		glance(&p.debug.quarantine) // the request has emptied it
	}
	type args struct {
		*Pool
		err  error
		size int
	}
	return proxy.Call(func(a args) error { return a.explain(a.err, a.size) }, args{p, err, size})
}

func (p *Pool) explain(err error, size int) error {
	if budget.AtCap(err) {
		err = p.group.Budget.Refusal(size, p.liveSlotBytes()+p.charged())
	} else if !errors.Is(err, ErrOutOfMemory) {
		return err
	}
	p.refusals.Add(1)
	return err
}

// seek is take for a request whose turn it is. Its errors are the budget's.
func (p *Pool) seek(r request, g *grant) error {
	if proxy.On() {
		return p.seekDouble(r, g)
	}
	return p.seekSlot(r, g)
}

func (p *Pool) seekSlot(r request, g *grant) (err error) {
	class := p.classes.Of(r.size)
	switch {
	case class != NoClass:
		// A class that Config.Alignment rules out is never stocked, so the caller's may have missed
		// where this one hits.
		if g.entry = p.caches.TryPop(class|r.form, r.own); g.entry == nil {
			g.entry, g.sample, err = p.caches.Get(class|r.form, r.size, r.own)
		}
	case p.pooled:
		var a *arena.Arena
		a, g.sample = p.caches.Count(r.size, r.own)
		g.slot, err = a.AllocHuge(r.size)
	default:
		g.sample = p.detector.Count()
		g.slot, err = p.group.Arenas[0].AllocHuge(r.size)
	}
	if err != nil {
		err = p.reclaim(err, r.size, r.own, func() (err error) {
			g.slot, err = p.group.Squeeze(class, r.size)
			return err
		})
	}
	return err
}

// reclaim follows a failure to get size more bytes. If memory was short, it has try make room, with the caches' help if need be.
func (p *Pool) reclaim(err error, size int, own *cache.Cache, try func() error) error {
	atCap := budget.AtCap(err)
	if !atCap && !errors.Is(err, ErrOutOfMemory) {
		return err
	}
	if build.Debug {
		plain := try
		try = func() error { return p.debug.quarantine.WhileEmpty(plain) }
	} else if atCap && int64(size) > p.Cap()-p.group.HugeBytes() {
		return err // only the release of a huge slot can help, and that has no fast path
	}
	if err = p.caches.Reclaim(own, try); !atCap || err != nil && !budget.AtCap(err) {
		p.caches.LetGo(own) // what the system refused had been counted for a moment
	}
	return err
}

// freeSlot returns a slot that no cache is to keep to its arena. The caller must then call LetGo.
func (p *Pool) freeSlot(slot arena.Slot, unused arena.Age) {
	if slot.Span.Class() == NoClass {
		p.group.FreeHuge(slot.Span)
	} else {
		p.group.Arenas[slot.Span.Arena()].Free([]arena.Slot{slot}, unused)
	}
	p.caches.Wake()
}
