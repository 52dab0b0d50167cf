package stream

import (
	"math"
	"sync/atomic"
)

// A gate is the one protocol for Close, which may overlap a stream's other calls, from another goroutine or from code
// that the stream has called.
//
// Close shuts the gate, and from then on every call fails. A call is inside the gate for as long as it uses anything that the
// work of closing would touch. That work falls to whoever is the last inside: Close itself if no call is, and otherwise
// the last call to leave. So Close never waits, and never takes memory from a call.
//
// Closing a writer flushes it, so its calls are inside while they send. Closing a reader touches its block only to clear it, so its
// calls are inside only under ZeroOnRelease. Its gate is then narrow, which turns every call away from its fast path. A
// reader's tab has a lock of its own.
type gate struct {
	state atomic.Int32 // the number of calls inside, plus these bits
}

const (
	slowBit   = math.MinInt32 // one of the next two is set; it is the sign, since the fast paths test it
	shutBit   = 1 << 30
	narrowBit = 1 << 29
	countMask = narrowBit - 1
)

// isWide reports whether a call may go ahead without entering.
func (g *gate) isWide() bool { return g.state.Load() >= 0 }

func (g *gate) narrow()        { g.state.Or(slowBit | narrowBit) }
func (g *gate) isNarrow() bool { return g.state.Load()&narrowBit != 0 }

// isShut reports whether Close has been called.
func (g *gate) isShut() bool { return g.state.Load()&shutBit != 0 }

// isClosed reports whether the work of closing is done as well.
func (g *gate) isClosed() bool { return g.state.Load()&(shutBit|countMask) == shutBit }

// enter reports whether the call may go ahead. If so, it must leave.
func (g *gate) enter() bool {
	for {
		if s := g.state.Load(); s&shutBit != 0 || g.state.CompareAndSwap(s, s+1) {
			return s&shutBit == 0
		}
	}
}

// leave reports whether the caller must do the work of closing, and then call closed.
func (g *gate) leave() (mustClose bool) {
	for {
		s := g.state.Load()
		if last := s&(shutBit|countMask) == shutBit+1; last || g.state.CompareAndSwap(s, s-1) {
			return last
		}
	}
}

// shut keeps new calls out. It reports whether the caller must do the work of closing, and then call closed.
func (g *gate) shut() (mustClose bool) {
	for {
		s := g.state.Load()
		if s&shutBit != 0 || g.state.CompareAndSwap(s, s&^countMask|slowBit|shutBit|max(s&countMask, 1)) {
			return s&(shutBit|countMask) == 0
		}
	}
}

// closed notes that the work of closing is done.
func (g *gate) closed() { g.state.Add(-1) }

// reopen lets calls in again.
func (g *gate) reopen() {
	switch {
	case !g.isShut():
	case g.isNarrow():
		g.state.And(^shutBit)
	default:
		g.state.And(countMask)
	}
}
