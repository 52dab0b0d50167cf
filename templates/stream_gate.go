package templates

import (
	"math"
	"sync/atomic"
)

// A gate lets a stream's Close overlap its other calls, whether it comes from another goroutine or from
// code that the stream has called.
//
// A call enters the gate before it does anything that Close could disturb, and cannot enter once the gate
// is shut. The work of closing falls to whoever is the last inside: Close itself if no call is under
// way, and otherwise the last call to leave. So Close never waits, and never takes memory from a call.
type gate struct {
	state atomic.Int32 // the number of calls inside, plus shutBit
}

const shutBit = math.MinInt32

// isShut reports whether Close has been called.
func (g *gate) isShut() bool { return g.state.Load() < 0 }

// isClosed reports whether the work of closing is done as well.
func (g *gate) isClosed() bool { return g.state.Load() == shutBit }

// enter reports whether the call may go ahead. If so, it must leave.
func (g *gate) enter() bool {
	for {
		if s := g.state.Load(); s < 0 || g.state.CompareAndSwap(s, s+1) {
			return s >= 0
		}
	}
}

// leave reports whether the caller must do the work of closing, and then call closed.
func (g *gate) leave() (mustClose bool) {
	for {
		if s := g.state.Load(); s == shutBit+1 || g.state.CompareAndSwap(s, s-1) {
			return s == shutBit+1
		}
	}
}

// shut keeps new calls out. It reports whether the caller must do the work of closing, and then call closed.
func (g *gate) shut() (mustClose bool) {
	for {
		if s := g.state.Load(); s < 0 || g.state.CompareAndSwap(s, shutBit+max(s, 1)) {
			return s == 0
		}
	}
}

// closed notes that the work of closing is done.
func (g *gate) closed() { g.state.Add(-1) }

// reopen lets calls in again, and reports whether the work of closing had been done.
func (g *gate) reopen() (wasClosed bool) {
	return g.isShut() && g.state.And(^shutBit) == shutBit
}
