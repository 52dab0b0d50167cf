package core

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// A LeakLevel says how closely an allocator watches for leaks.
type LeakLevel int

// The levels of leak detection.
const (
	// LeakSampled watches about one buffer in 128, and fewer as allocation speeds up.
	LeakSampled LeakLevel = iota
	// LeakDisabled watches none.
	LeakDisabled
	// LeakAdvanced also records where a sampled buffer was last retained, released
	// and touched.
	LeakAdvanced
	// LeakParanoid records that for every buffer. It is meant for tests.
	LeakParanoid
)

func (l LeakLevel) String() string {
	names := [...]string{"sampled", "disabled", "advanced", "paranoid"}
	if l < 0 || int(l) >= len(names) {
		return fmt.Sprintf("LeakLevel(%d)", int(l))
	}
	return names[l]
}

// A Leak describes the watched buffers from one line that have not been released.
type Leak struct {
	Site      string // the file and line that allocated them
	Count     int
	Collected int // how many of them have been collected, and so can never be released

	// The rest is about the oldest of them.
	Kind     string   // "buffer", "view" or "composite"
	Capacity int      // when it was allocated; 0 for a view or a composite
	Stack    string   // of its allocation, from Site outwards
	History  []Access // its last few, the newest last; empty with LeakSampled
}

// An Access is one call of Retain, Release or Touch.
type Access struct {
	Op, Hint string
	Site     string // file and line
}

func (a Access) String() string {
	if a.Hint != "" {
		return fmt.Sprintf("%s(%q) at %s", a.Op, a.Hint, a.Site)
	}
	return a.Op + " at " + a.Site
}

func (l Leak) String() string {
	var b strings.Builder
	fmt.Fprintf(&b, "%d × unreleased %s, allocated at %s\n%s", l.Count, l.Kind, l.Site, l.Stack)
	for _, a := range l.History {
		fmt.Fprintf(&b, "then %v\n", a)
	}
	return b.String()
}

// describe returns the Leak for r alone. The caller holds the detector's lock.
func (r *record) describe() Leak {
	l := Leak{Site: r.stack.Site(), Kind: r.kind, Capacity: r.capacity, Stack: r.stack.String()}
	l.add(r)
	for _, a := range r.history {
		l.History = append(l.History, Access{a.op, a.hint, a.stack.Site()})
	}
	return l
}

func (l *Leak) add(r *record) {
	l.Count++
	if r.collected {
		l.Collected++
	}
}

// Unreleased returns the watched buffers that have not been released, by site, the
// oldest first. It does not wait for the collector.
func (a *Allocator) Unreleased() []Leak {
	d := a.Direct.detector // the heap pool shares it, or watches nothing
	d.mu.Lock()
	defer d.mu.Unlock()
	var leaks []Leak
	index := make(map[string]int)
	for _, r := range slices.SortedFunc(maps.Keys(d.open), func(a, b *record) int { return cmp.Compare(a.serial, b.serial) }) {
		site := r.stack.Site()
		if i, seen := index[site]; seen {
			leaks[i].add(r)
			continue
		}
		index[site] = len(leaks)
		leaks = append(leaks, r.describe())
	}
	return leaks
}
