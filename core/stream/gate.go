package stream

import "sync/atomic"

// A gate is the one protocol for Close, which may overlap a stream's other calls, from another goroutine or from code
// that the stream has called.
//
// A call is inside the gate for as long as it uses anything that the work of closing would touch. Close is a call that
// shuts the gate while it is inside, and from then on no call can enter. The work of closing falls to the last call to
// leave, which may be Close itself. So Close never waits, and never takes memory from a call.
//
// Closing a writer flushes it, so its calls are inside while they send. Closing a reader touches its block only to clear it, so its
// calls are inside only under ZeroOnRelease. Its gate is then narrow, which turns every call away from its fast path. A
// reader's tab has a lock of its own.
type gate struct {
	state atomic.Int32 // the number of calls inside, plus these bits
}

const (
	doneBit   = 1 << 30 // the work of closing is done
	shutBit   = 1 << 29
	narrowBit = 1 << 28
	countMask = narrowBit - 1
)

func (g *gate) isWide() bool   { return g.state.Load() <= countMask }
func (g *gate) isNarrow() bool { return g.state.Load()&narrowBit != 0 }
func (g *gate) isShut() bool   { return g.state.Load()&shutBit != 0 }
func (g *gate) isDone() bool   { return g.state.Load()&doneBit != 0 }
func (g *gate) set(bit int32)  { g.state.Or(bit) }

// enter reports whether the call may go ahead. If so, it must leave.
func (g *gate) enter() bool {
	for {
		if s := g.state.Load(); s&shutBit != 0 || g.state.CompareAndSwap(s, s+1) {
			return s&shutBit == 0
		}
	}
}

// leave reports whether the caller must do the work of closing.
func (g *gate) leave() (mustClose bool) { return g.state.Add(-1)&(shutBit|countMask) == shutBit }

// reopen lets calls in again.
func (g *gate) reopen() {
	if g.isShut() {
		g.state.And(^(shutBit | doneBit))
	}
}
