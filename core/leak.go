package core

import (
	"fmt"
	"log/slog"
	"strings"

	"github.com/bufsmith/bufsmith/core/internal/leak"
)

// ProfileName names the runtime/pprof profile of the watched buffers and slices that have not
// been released, in all allocators. As a heap profile does, it estimates the bytes and the objects in use.
const ProfileName = leak.ProfileName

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

var leakLevelNames = [...]string{"sampled", "disabled", "advanced", "paranoid"}

func (l LeakLevel) String() string {
	if l < 0 || int(l) >= len(leakLevelNames) {
		return fmt.Sprintf("LeakLevel(%d)", int(l))
	}
	return leakLevelNames[l]
}

// A Leak describes the watched buffers or plain slices that one stack has allocated, and that have not been released.
type Leak struct {
	Site      string // the file and line that allocated them
	Count     int
	Collected int // how many of them have been collected, and so can never be released; always 0 for slices, which cannot tell

	// The rest is about the oldest of them.
	Kind     string   // "buffer", "view", "composite" or "slice"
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

func leakOf(r leak.Report) Leak {
	l := Leak{Site: r.Site, Count: r.Count, Collected: r.Collected, Kind: r.Kind, Capacity: r.Capacity, Stack: r.Stack}
	for _, a := range r.History {
		l.History = append(l.History, Access(a))
	}
	return l
}

func reporterOf(onLeak func(Leak)) leak.Reporter { return func(r leak.Report) { onLeak(leakOf(r)) } }

func logLeak(l Leak) {
	slog.Error("bytebuf: a "+l.Kind+" was collected without being released",
		"site", l.Site, "capacity", l.Capacity, "history", l.History, "stack", l.Stack)
}
