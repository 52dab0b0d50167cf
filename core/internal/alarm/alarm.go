// Package alarm is a timer for state that goroutines share across testing/synctest bubbles.
//
// A timer that is made in a bubble belongs to it: it runs on the bubble's clock, dies with
// the bubble, and ends the process if it is stopped from outside. An allocator outlives the
// caller that happens to set its timer, so it cannot keep one of those.
package alarm

import (
	"runtime"
	"strings"
	"sync"
	"time"
)

// An Alarm calls a function once each time it has been set. Any goroutine may use it, on
// either side of any bubble. No goroutine exists for it while it waits.
type Alarm struct {
	// Ring is the function. It is fixed before the first Set.
	Ring func()

	mu      sync.Mutex // guards the rest
	set     bool
	timer   *time.Timer // on the real clock; nil if none is running
	leaving bool        // a timer has been asked for from a bubble
}

// Set makes the alarm ring within d. In a bubble, whichever clock gets there first rings it.
func (a *Alarm) Set(d time.Duration) {
	bubbled := InBubble()
	a.mu.Lock()
	a.set = true
	leave := bubbled && a.timer == nil && !a.leaving
	if bubbled {
		a.leaving = a.leaving || leave
		time.AfterFunc(d, a.ring)
	} else {
		a.start(d)
	}
	a.mu.Unlock()
	if leave {
		outside(func() {
			a.mu.Lock()
			defer a.mu.Unlock()
			a.leaving = false
			a.start(d)
		})
	}
}

// Stop cancels the alarm, and reports whether it was set.
func (a *Alarm) Stop() (wasSet bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.timer != nil && a.timer.Stop() {
		a.timer = nil
	}
	wasSet, a.set = a.set, false
	return wasSet
}

// start runs the real timer, if it is needed. The caller holds a.mu and is in no bubble.
func (a *Alarm) start(d time.Duration) {
	if a.set && a.timer == nil {
		a.timer = time.AfterFunc(d, func() {
			a.mu.Lock()
			a.timer = nil
			a.mu.Unlock()
			a.ring()
		})
	}
}

func (a *Alarm) ring() {
	a.mu.Lock()
	due := a.set
	a.set = false
	a.mu.Unlock()
	if due {
		a.Ring()
	}
}

// InBubble reports whether the caller is in a bubble, whose clock has no monotonic reading.
func InBubble() bool {
	now := time.Now()
	return now == now.Round(0) //nolint:staticcheck // Equal would ignore that reading
}

// Bubble returns a name for the caller's bubble, or "" if it is in none.
func Bubble() string {
	if !InBubble() {
		return ""
	}
	// A trace starts with a line such as "goroutine 7 [running, synctest bubble 1]:".
	var trace [256]byte
	head, _, _ := strings.Cut(string(trace[:runtime.Stack(trace[:], false)]), "]")
	_, id, _ := strings.Cut(head, "bubble ")
	id, _, _ = strings.Cut(id, " ")
	return "bubble " + id
}

// outside runs f soon, in no bubble.
//
// Every goroutine and timer that a bubble starts is part of it, but a cleanup is not. The
// price is a collection, which only tests pay. The other way out is a goroutine started with
// the program, which every program would pay for and goroutine-leak checkers would report.
func outside(f func()) {
	// An object with a pointer shares its memory with no other.
	runtime.AddCleanup(new(*byte), func(f func()) { f() }, f)
	runtime.GC()
}
