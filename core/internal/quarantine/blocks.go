package quarantine

import (
	"github.com/bufsmith/bufsmith/core/internal/asan"
	"github.com/bufsmith/bufsmith/core/internal/build"
	"github.com/bufsmith/bufsmith/core/internal/callsite"
	"github.com/bufsmith/bufsmith/core/internal/proxy"
)

// Blocks is the quarantine of all streams.
var Blocks Queue

// RetireBlock is told of a block that a stream has finished with, in a build that looks for mistakes. zeroed says that the block
// has been cleared, and must stay so. It panics if a stale write has been found in an earlier block.
func RetireBlock(mem []byte, taken callsite.Place, zeroed bool) {
	if proxy.Write(mem); !build.Debug || len(mem) > MaxBytes {
		return
	}
	e := Entry{Mem: mem, Taken: taken, Freed: callsite.Here()}
	if !zeroed {
		e.Poison = Poison
		Fill(e.Mem)
	}
	asan.Poison(e.Mem)
	if err := proxy.Call(func(e Entry) error {
		fault := Blocks.Glance()
		Blocks.Add(e)
		return fault
	}, e); err != nil {
		panic(err)
	}
}
