package core

import (
	"fmt"
	"runtime"

	"github.com/bufsmith/bufsmith/core/internal/budget"
	"github.com/bufsmith/bufsmith/core/internal/callsite"
	"github.com/bufsmith/bufsmith/core/internal/leak"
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
	a := new(Allocator)
	if c.OnLeak != nil {
		a.reporter = new(reporterOf(c.OnLeak))
	}
	finder := callsite.NewFinder()
	watched := leak.NewDetector(leak.Level(c.LeakDetection), a.reporter, reporterOf(logLeak), finder)
	g, heapDetector := spec.Geometry.lower(), watched
	if !spec.Pooled {
		// The collector takes back an unpooled heap buffer, so it cannot leak.
		g.Classes, heapDetector = nil, leak.NewDetector(leak.Disabled, nil, nil, finder)
	}
	a.Heap = newPool(g, &c, heapDetector, c.HeapArenas, &budget.Budget{Source: spec.Heap.lower(spec.Pooled, 0), Name: "heap", Limit: c.MaxHeapBytes})
	a.Direct = newPool(g, &c, watched, c.DirectArenas, &budget.Budget{Source: spec.Direct.lower(spec.Pooled, c.Alignment), Name: "direct", Limit: c.MaxDirectBytes, Align: c.Alignment})
	a.cleanup = runtime.AddCleanup(a, orphan, a.pools())
	return a, nil
}

func (a *Allocator) pools() [2]*Pool { return [2]*Pool{a.Heap, a.Direct} }

func orphan(pools [2]*Pool) {
	for _, p := range pools {
		p.caches.Orphan()
	}
}

// Stats returns a snapshot.
func (a *Allocator) Stats() Stats { return Stats{a.Heap.stats(false), a.Direct.stats(false)} }

// Usage returns the totals of a snapshot, in a time that does not depend on how much memory there is.
func (a *Allocator) Usage() Usage { return Usage{a.Heap.usage(), a.Direct.usage()} }

// MemoryMap returns a snapshot with the runs of each chunk.
func (a *Allocator) MemoryMap() Stats { return Stats{a.Heap.stats(true), a.Direct.stats(true)} }

// Unreleased returns the watched buffers that have not been released, by site, the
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
		p.caches.Trim()
	}
}

// Close gives back everything and makes allocation fail with ErrClosed. While a buffer
// is live or a Cache holds slots, it returns ErrInUse and the allocator stays open. Either way
// it ends every wait for memory.
func (a *Allocator) Close() error {
	for _, p := range a.pools() {
		p.queue().End()
	}
	s := a.Usage()
	if live := s.Heap.LiveBuffers + s.Direct.LiveBuffers; live > 0 {
		return fmt.Errorf("%w: live buffers: %d", ErrInUse, live)
	}
	a.Trim()
	// A pool that has reserved nothing has no slot anywhere, so refusing to reserve more
	// is all it takes to refuse every request.
	if !budget.Close(a.Heap.group.Budget, a.Direct.group.Budget) {
		return fmt.Errorf("%w: an open Cache holds memory, or an allocation is under way", ErrInUse)
	}
	a.cleanup.Stop()
	orphan(a.pools())
	return nil
}
