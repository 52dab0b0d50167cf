// Package leak finds the buffers that are collected without having been released.
//
// It knows a buffer only as a [Record]. Whoever allocates asks a [Sampler] which buffers to watch,
// gives each of those a record, and arranges for [Record.Collect] to run when the buffer is
// collected. A record that is collected between Begin and End is a leak.
//
// Nothing that a record reaches may point at its buffer, which would then be reachable from its
// own cleanup.
//
// The program's own goroutines call a record's methods and Unreleased, so those do their work by proxy.
package leak

import (
	"cmp"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"unique"
	"weak"

	"github.com/bufsmith/bufsmith/core/internal/callsite"
	"github.com/bufsmith/bufsmith/core/internal/proxy"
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

// A Reporter is told of the first leak from each stack.
type Reporter func(Report)

// A Detector holds the records of the buffers that are watched.
type Detector struct {
	level  Level
	finder callsite.Finder

	// The reporter is weak because cleanups and timers reach the detector, and a user's
	// function may reach the allocator, which they would then keep for good. Each record
	// that may yet need it holds it. Once it is gone, fallback serves.
	reporter weak.Pointer[Reporter]
	fallback Reporter

	uncached atomic.Int64 // allocations left before the next sample; see Count

	mu       sync.Mutex           // guards the rest, and every record
	open     map[*Record]struct{} // not released, whether leaked or not
	reported map[callsite.Stack]bool
	serial   uint64
	sampler  Sampler // for Count
}

// NewDetector returns a detector that reports to r while the caller keeps that alive. r may be nil.
func NewDetector(level Level, r *Reporter, fallback Reporter, finder callsite.Finder) *Detector {
	d := &Detector{
		level: level, finder: finder, reporter: weak.Make(r), fallback: fallback,
		open: make(map[*Record]struct{}), reported: make(map[callsite.Stack]bool),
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
func (d *Detector) Finder() callsite.Finder { return d.finder }

// A Sample is the decision to watch a buffer. The zero Sample is the decision not to.
type Sample struct {
	to     *Reporter
	weight float32 // the number of allocations that it stands for
}

// Wanted reports whether the buffer is to be watched.
func (s Sample) Wanted() bool { return s.to != nil }

// Sample returns a sample of the given weight, or none if that is 0. Take it before the buffer's memory, since finding
// that can take long enough for the allocator, and so the reporter, to be collected.
func (d *Detector) Sample(weight float32) Sample {
	if weight == 0 {
		return Sample{}
	}
	return Sample{cmp.Or(d.reporter.Value(), &d.fallback), weight}
}

// Count counts an allocation that has no Sampler to count in, and returns its sample.
func (d *Detector) Count() Sample {
	switch {
	case d.level == Paranoid:
		return d.Sample(1)
	case d.level == Disabled || d.uncached.Add(-1) != 0:
		return Sample{}
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	weight := d.sampler.Advance(d.sampler.Until())
	d.uncached.Store(int64(d.sampler.Until()))
	return d.Sample(float32(weight))
}

// Unreleased returns the open records by stack, the oldest first.
func (d *Detector) Unreleased() []Report { return proxy.Call((*Detector).unreleased, d) }

func (d *Detector) unreleased() (reports []Report) {
	d.mu.Lock()
	defer d.mu.Unlock()
	index, trimmed := make(map[callsite.Stack]int), make(trimmer)
	for _, r := range slices.SortedFunc(maps.Keys(d.open), func(a, b *Record) int { return cmp.Compare(a.serial, b.serial) }) {
		stack := trimmed.stackOf(r)
		if i, seen := index[stack]; seen {
			reports[i].add(r)
			continue
		}
		index[stack] = len(reports)
		reports = append(reports, r.describe())
	}
	return reports
}

// A trimmer saves looking up the same frames for each of many records.
type trimmer map[unique.Handle[callsite.Stack]]callsite.Stack

// stackOf is for a caller that holds the detector's lock.
func (t trimmer) stackOf(r *Record) callsite.Stack {
	stack, known := t[r.stack]
	if !known {
		stack = r.detector.finder.Trim(r.stack.Value())
		t[r.stack] = stack
	}
	return stack
}
