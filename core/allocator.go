package core

import (
	"cmp"
	"fmt"
	"runtime"
	"sync"

	"github.com/bufsmith/bufsmith/core/internal/build"
	"github.com/bufsmith/bufsmith/core/internal/callsite"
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

	onLeak  *func(Leak) // see detector.onLeak
	closing *sync.Mutex
	cleanup runtime.Cleanup
}

// NewAllocator returns an allocator, which has reserved nothing yet. It must be called
// from the generated package, whose frames leak reports then leave out.
func NewAllocator(spec Spec, c Config) (*Allocator, error) {
	if err := c.check(&spec.Geometry, spec.Pooled); err != nil {
		return nil, err
	}
	finder := callsite.NewFinder()
	var onLeak *func(Leak)
	if c.OnLeak != nil {
		onLeak = new(c.OnLeak)
	}
	watched := newDetector(c.LeakDetection, onLeak, finder)
	heapDetector := watched
	if !spec.Pooled {
		// The collector takes back an unpooled heap buffer, so it cannot leak.
		heapDetector = newDetector(LeakDisabled, nil, finder)
	}
	a := &Allocator{
		Heap:    newPool(&spec, &c, heapDetector, c.HeapArenas, c.MaxHeapBytes, 0),
		Direct:  newPool(&spec, &c, watched, c.DirectArenas, c.MaxDirectBytes, c.Alignment),
		onLeak:  onLeak,
		closing: new(sync.Mutex),
	}
	a.Heap.memory.name, a.Heap.memory.Source, a.Heap.memory.closing = "heap", spec.Heap, a.closing
	a.Direct.memory.name, a.Direct.memory.Source, a.Direct.memory.closing = "direct", spec.Direct, a.closing
	a.cleanup = runtime.AddCleanup(a, orphan, a.pools())
	return a, nil
}

func newPool(spec *Spec, c *Config, d *detector, arenas int, limit int64, align int) *Pool {
	p := &Pool{
		geometry:     spec.Geometry,
		detector:     d,
		trimInterval: c.trimInterval(),
		pooled:       spec.Pooled,
		zero:         c.ZeroOnRelease,
		slowOnly:     build.Debug,
		caches:       make(map[*cache]struct{}),
	}
	p.memory.limit, p.memory.align = limit, align
	p.nowhere, p.scavenger.pool = span{pool: p, stock: noStock}, p
	p.scavenger.alarm.Ring = p.scavenger.tick
	if spec.Pooled {
		p.scavenger.period = tickPeriod(c.IdleTimeout)
		p.classes.init(p.geometry.Classes, align)
		for class, sc := range p.geometry.Classes {
			p.limits[class] = c.stockLimit(sc)
		}
		p.limits[bare] = bareLimit
		arenas = cmp.Or(arenas, defaultArenas(limit, p.geometry.chunkSize()))
	} else {
		p.geometry.Classes, arenas = nil, 1
	}
	for range arenas {
		p.arenas = append(p.arenas, newArena(p))
	}
	return p
}

func (a *Allocator) pools() [2]*Pool { return [2]*Pool{a.Heap, a.Direct} }

func orphan(pools [2]*Pool) {
	for _, p := range pools {
		p.scavenger.orphan()
	}
}

// Trim gives back all the memory that no buffer and no open Cache holds.
func (a *Allocator) Trim() {
	for _, p := range a.pools() {
		p.trim()
	}
}

// Close gives back everything and makes allocation fail with ErrClosed. While a buffer
// is live or a Cache holds slots, it returns ErrInUse and the allocator stays open.
func (a *Allocator) Close() error {
	s := a.Stats()
	if live := s.Heap.LiveBuffers + s.Direct.LiveBuffers; live > 0 {
		return fmt.Errorf("%w: live buffers: %d", ErrInUse, live)
	}
	a.Trim()
	if !a.shut() {
		return fmt.Errorf("%w: an open Cache holds memory, or an allocation is under way", ErrInUse)
	}
	a.cleanup.Stop()
	orphan(a.pools())
	return nil
}

// shut closes both pools or neither. A pool that has reserved nothing has no slot
// anywhere, so refusing to reserve more is all it takes to refuse every request.
func (a *Allocator) shut() bool {
	a.closing.Lock()
	defer a.closing.Unlock()
	heap, direct := &a.Heap.memory.reserved, &a.Direct.memory.reserved
	if !heap.CompareAndSwap(0, shut) {
		return heap.Load() == shut
	}
	if !direct.CompareAndSwap(0, shut) {
		heap.Store(0)
		return false
	}
	return true
}
