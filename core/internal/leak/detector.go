// Package leak finds the buffers that are collected without having been released.
//
// It knows a buffer only as a [Record]. Whoever allocates asks a [Sampler] which buffers to watch,
// gives each of those a record, and arranges for [Record.Collect] to run when the buffer is
// collected. A record that is collected between Begin and End is a leak.
//
// Nothing that a record reaches may point at its buffer, which would then be reachable from its
// own cleanup.
package leak

import (
	"cmp"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"weak"

	"github.com/bufsmith/bufsmith/core/internal/callsite"
)

// A Level says how closely a detector watches.
type Level int

// Advanced and Paranoid also keep a history.
const (
	Sampled Level = iota
	Disabled
	Advanced
	Paranoid
)

// A Reporter is told of the first leak from each site.
type Reporter func(Report)

// A Detector holds the records of the buffers that are watched.
type Detector struct {
	level  Level
	finder *callsite.Finder

	// The reporter is weak because cleanups and timers reach the detector, and a user's
	// function may reach the allocator, which they would then keep for good. Each record
	// that may yet need it holds it. Once it is gone, fallback serves.
	reporter weak.Pointer[Reporter]
	fallback Reporter

	uncached atomic.Int64 // allocations left before the next sample; see Count

	mu       sync.Mutex           // guards the rest, and every record
	open     map[*Record]struct{} // not released, whether leaked or not
	reported map[string]bool      // by site
	serial   uint64
	sampler  Sampler // for Count
}

// NewDetector returns a detector that reports to r while the caller keeps that alive. r may be nil.
func NewDetector(level Level, r *Reporter, fallback Reporter, finder *callsite.Finder) *Detector {
	d := &Detector{
		level: level, finder: finder, reporter: weak.Make(r), fallback: fallback,
		open: make(map[*Record]struct{}), reported: make(map[string]bool),
	}
	d.sampler = NewSampler(level)
	d.uncached.Store(int64(d.sampler.Until()))
	return d
}

// Enabled reports whether the detector watches anything.
func (d *Detector) Enabled() bool { return d.level != Disabled }

// NewSampler returns a sampler for one goroutine at a time.
func (d *Detector) NewSampler() Sampler { return NewSampler(d.level) }

// Finder returns what tells the library's frames from the user's.
func (d *Detector) Finder() *callsite.Finder { return d.finder }

// A Sample is the decision to watch a buffer, and where to report it. nil is no sample.
type Sample *Reporter

// Sample returns a sample if wanted is set. Take it before the buffer's memory, since finding
// that can take long enough for the allocator, and so the reporter, to be collected.
func (d *Detector) Sample(wanted bool) Sample {
	if !wanted {
		return nil
	}
	return cmp.Or(d.reporter.Value(), &d.fallback)
}

// Count counts an allocation that has no Sampler to count in, and reports whether it is wanted.
func (d *Detector) Count() bool {
	if d.level == Disabled || d.level == Paranoid {
		return d.level == Paranoid
	}
	if d.uncached.Add(-1) != 0 {
		return false
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.sampler.Advance(d.sampler.Until())
	d.uncached.Store(int64(d.sampler.Until()))
	return true
}

// Unreleased returns the open records by site, the oldest first.
func (d *Detector) Unreleased() (reports []Report) {
	d.mu.Lock()
	defer d.mu.Unlock()
	index := make(map[string]int)
	for _, r := range slices.SortedFunc(maps.Keys(d.open), func(a, b *Record) int { return cmp.Compare(a.serial, b.serial) }) {
		site := r.stack.Site()
		if i, seen := index[site]; seen {
			reports[i].add(r)
			continue
		}
		index[site] = len(reports)
		reports = append(reports, r.describe())
	}
	return reports
}
