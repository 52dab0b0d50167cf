package templates

import "github.com/bufsmith/bufsmith/core"

// A TmplArena is a set of chunks of tmplMemory memory under one lock.
//
// Each pooled tmplMemory buffer is allocated through one. The allocator's own stands for whichever
// arena the caller's cache is bound to.
type TmplArena struct {
	pool  *core.Pool
	arena *core.Arena // nil in the allocator's own
}

// TmplArenas returns the allocator's arenas of tmplMemory memory.
func (a *PooledAllocator) TmplArenas() []TmplArena {
	var arenas []TmplArena
	for _, arena := range a.tmplArena.pool.Arenas() {
		arenas = append(arenas, TmplArena{a.tmplArena.pool, arena})
	}
	return arenas
}

// Stats returns a snapshot of the arena.
func (a TmplArena) Stats() ArenaStats { return a.arena.Stats() }

// source says how arenas of this kind get and drop memory.
func (TmplArena) source() core.Source {
	if tmplDirect {
		s := core.Source{Get: core.MapBlock, Drop: core.UnmapBlock}
		if core.HasDirectMemory { // else it is Go memory, which goes back only whole
			s.Purge = core.PurgePages
		}
		return s
	} else {
		// The collector frees a block once nothing points at it. Until then core purges its free pages.
		return core.Source{Get: core.MakeBlock}
	}
}
