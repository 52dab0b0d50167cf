// Package statsvar shows an allocator's totals through [expvar].
//
//	expvar.Publish("bytebuf", statsvar.New(bytebuf.Default()))
//
// It is a package of its own because importing expvar registers /debug/vars.
package statsvar

import (
	"expvar"

	"github.com/bufsmith/bufsmith/core"
)

// An Allocator is either allocator of any generated package.
type Allocator interface{ Stats() core.Stats }

type totals struct{ LiveBuffers, LiveBytes, CachedBytes, TransferBytes, ReservedBytes, SpareBytes, Waiters, Refusals int64 }

func totalsOf(m core.MemoryStats) totals {
	return totals{m.LiveBuffers, m.LiveBytes, m.CachedBytes, m.TransferBytes, m.ReservedBytes, m.SpareBytes, m.Waiters, m.Refusals}
}

// New returns a variable with the totals of heap and of direct memory, read anew each time.
func New(a Allocator) expvar.Var {
	return expvar.Func(func() any {
		s := a.Stats()
		return struct{ Heap, Direct totals }{totalsOf(s.Heap), totalsOf(s.Direct)}
	})
}
