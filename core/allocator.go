package core

import (
	"fmt"
	"runtime"
	"sync/atomic"
	"weak"

	"github.com/bufsmith/bufsmith/core/internal/budget"
	"github.com/bufsmith/bufsmith/core/internal/build"
	"github.com/bufsmith/bufsmith/core/internal/cache"
	"github.com/bufsmith/bufsmith/core/internal/callsite"
	"github.com/bufsmith/bufsmith/core/internal/leak"
	"github.com/bufsmith/bufsmith/core/internal/proxy"
	"github.com/bufsmith/bufsmith/core/internal/quarantine"
)

// A Spec is what a generated package tells core about an allocator.
type Spec struct {
	Geometry     Geometry
	Pooled       bool
	Heap, Direct Source
}

// An Allocator is a pool of heap memory and a pool of direct memory.
//
// Buffers, caches and timers point at the pools and never at the Allocator, so it is
// collected once its user drops it, and then gives back what it can.
type Allocator struct {
	Heap, Direct *Pool

	reporter *leak.Reporter // the detector holds it weakly
	cleanup  runtime.Cleanup
}

// NewAllocator returns an allocator, which has reserved nothing yet. It must be called
// from the generated package, whose frames leak reports then leave out.
func NewAllocator(spec Spec, c Config) (*Allocator, error) {
	if err := c.check(&spec.Geometry, spec.Pooled); err != nil {
		return nil, err
	}
	b := blueprint{spec: spec, config: c, finder: callsite.NewFinder()}
	if c.OnLeak != nil {
		b.reporter = new(reporterOf(c.OnLeak))
	}
	return proxy.Call(blueprint.build, b), nil
}

// A blueprint is all that an allocator is made from.
type blueprint struct {
	spec     Spec
	config   Config
	finder   callsite.Finder
	reporter *leak.Reporter
}

func (b blueprint) build() *Allocator {
	a, spec, c, finder := &Allocator{reporter: b.reporter}, b.spec, b.config, b.finder
	watched := leak.NewDetector(leak.Level(c.LeakDetection), a.reporter, reporterOf(logLeak), finder)
	g, heapDetector := spec.Geometry.lower(), watched
	if !spec.Pooled {
		// The collector takes back an unpooled heap buffer, so it cannot leak.
		g.Classes, heapDetector = nil, leak.NewDetector(leak.Disabled, nil, nil, finder)
	}
	a.Heap = newPool(g, &c, heapDetector, c.HeapArenas, &budget.Budget{Source: spec.Heap.lower(spec.Pooled, 0), Name: "heap", Limit: c.MaxHeapBytes})
	a.Direct = newPool(g, &c, watched, c.DirectArenas, &budget.Budget{Source: spec.Direct.lower(spec.Pooled, c.Alignment), Name: "direct", Limit: c.MaxDirectBytes, Align: c.Alignment})
	a.cleanup = runtime.AddCleanup(a, func(both [2]*remains) {
		for _, r := range both {
			proxy.Do((*remains).orphan, r)
		}
	}, [2]*remains{remainsOf(a.Heap), remainsOf(a.Direct)})
	return a
}

func (a *Allocator) pools() [2]*Pool { return [2]*Pool{a.Heap, a.Direct} }

// remains is what the cleanup of an allocator holds of a pool. The collector counts that as live for one more cycle, and lets
// the heap grow by as much again. If it were all that a dropped allocator has, a loop that drops them would grow without end. So
// the cleanup holds a pool only once that has a block which must be dropped. The collector can take any other as it is.
type remains struct {
	pool weak.Pointer[Pool]
	kept atomic.Pointer[Pool]
}

func remainsOf(p *Pool) *remains {
	r := &remains{pool: weak.Make(p)}
	if source := p.group.Budget.Source; source.Drop != nil {
		p.group.Budget.Source.Get = func(size, align int) (budget.Block, error) {
			r.kept.Store(p)
			return source.Get(size, align)
		}
	}
	return r
}

func (r *remains) orphan() {
	if p := r.pool.Value(); p != nil {
		p.caches.Orphan()
	}
	runtime.KeepAlive(r)
}

// Stats returns a snapshot.
func (a *Allocator) Stats() Stats {
	return proxy.Call(func(a *Allocator) Stats { return Stats{a.Heap.stats(false), a.Direct.stats(false)} }, a)
}

// Usage returns the totals of a snapshot, in a time that does not depend on how much memory there is.
func (a *Allocator) Usage() Usage {
	return proxy.Call(func(a *Allocator) Usage { return Usage{a.Heap.usage(), a.Direct.usage()} }, a)
}

// ArenaTotals returns the sums of the arenas' figures, which like Usage take no longer in a larger allocator.
func (a *Allocator) ArenaTotals() ArenaTotals {
	return proxy.Call(func(a *Allocator) ArenaTotals { return ArenaTotals{a.Heap.arenaTotals(), a.Direct.arenaTotals()} }, a)
}

// MemoryMap returns a snapshot with the runs of each chunk.
func (a *Allocator) MemoryMap() Stats {
	return proxy.Call(func(a *Allocator) Stats { return Stats{a.Heap.stats(true), a.Direct.stats(true)} }, a)
}

// Unreleased returns the watched buffers that have not been released, by stack, the
// oldest first. It does not wait for the collector.
func (a *Allocator) Unreleased() (leaks []Leak) {
	for _, r := range a.Direct.detector.Unreleased() { // the heap pool shares it, or watches nothing
		leaks = append(leaks, leakOf(r))
	}
	return leaks
}

// Trim gives back all the memory that no buffer and no open Cache holds.
func (a *Allocator) Trim() {
	for _, p := range a.pools() {
		if proxy.Do((*cache.Set).Trim, &p.caches); build.Debug {
			glance(&p.debug.quarantine)
		}
	}
	if build.Debug {
		proxy.Do((*quarantine.Queue).Empty, &quarantine.Blocks)
		glance(&quarantine.Blocks)
	}
}

// Close gives back everything and makes allocation fail with ErrClosed. While a buffer
// is live or a Cache holds slots, it returns ErrInUse and the allocator stays open. Either way
// it ends every wait for memory.
func (a *Allocator) Close() error {
	for _, p := range a.pools() {
		proxy.Do((*budget.Queue).End, p.queue())
	}
	s := a.Usage()
	if live := s.Heap.LiveBuffers + s.Direct.LiveBuffers; live > 0 {
		return fmt.Errorf("%w: live buffers: %d", ErrInUse, live)
	}
	a.Trim()
	return proxy.Call((*Allocator).close, a)
}

func (a *Allocator) close() error {
	// A pool that has reserved nothing has no slot anywhere, so refusing to reserve more
	// is all it takes to refuse every request.
	if !closeBudgets(a.Heap, a.Direct) {
		return fmt.Errorf("%w: an open Cache holds memory, or an allocation is under way", ErrInUse)
	}
	a.cleanup.Stop()
	for _, p := range a.pools() {
		p.caches.Orphan()
	}
	return nil
}
