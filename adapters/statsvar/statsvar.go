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

// totals is for an allocator that has only Stats, as in a package from an earlier release of the generator.
type totals struct{ LiveBuffers, LiveBytes, CachedBytes, TransferBytes, ReservedBytes, SpareBytes, Waiters, Refusals int64 }

func totalsOf(m core.MemoryStats) totals {
	return totals{m.LiveBuffers, m.LiveBytes, m.CachedBytes, m.TransferBytes, m.ReservedBytes, m.SpareBytes, m.Waiters, m.Refusals}
}

// New returns a variable with the allocator's Usage, read anew each time.
func New(a Allocator) expvar.Var {
	if a, ok := a.(interface{ Usage() core.Usage }); ok {
		return expvar.Func(func() any { return a.Usage() })
	}
	return expvar.Func(func() any {
		s := a.Stats()
		return struct{ Heap, Direct totals }{totalsOf(s.Heap), totalsOf(s.Direct)}
	})
}
