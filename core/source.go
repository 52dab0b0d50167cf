package core

import (
	"github.com/bufsmith/bufsmith/core/internal/budget"
	"github.com/bufsmith/bufsmith/core/internal/osmem"
)

// A Source is how one kind of arena gets and drops memory.
type Source struct {
	// Get returns size > 0 zeroed bytes. align is a power of two, or 0.
	Get func(size, align int) (Block, error)
	// Drop takes back a block. It is nil if the collector does that.
	Drop func(Block)
	// Purge frees the pages of part of a block and leaves it addressable. It is
	// nil if that cannot be done. Go memory needs none: core purges it where that is sound.
	Purge func([]byte)
}

// A Block is the memory of a chunk or of a huge buffer.
type Block struct {
	Bytes   []byte
	mapping []byte // what MapBlock got from the OS, if it made the block
}

// HasDirectMemory reports whether direct memory lies outside the Go heap here.
const HasDirectMemory = osmem.Mapped

// MapBlock gets a block from the OS.
func MapBlock(size, align int) (Block, error) {
	mem, mapping, err := osmem.Map(size, align)
	return Block{mem, mapping}, err
}

// UnmapBlock returns a block that [MapBlock] made.
func UnmapBlock(b Block) { osmem.Unmap(b.mapping) }

// PurgePages returns the pages of part of a mapped block, and keeps the addresses.
func PurgePages(mem []byte) { osmem.Purge(mem) }

// lower returns s as the layers below know it.
func (s Source) lower(pooled bool) budget.Source {
	low := budget.Source{Get: func(size, align int) (budget.Block, error) {
		b, err := s.Get(size, align)
		return budget.Block{Bytes: b.Bytes, Mapping: b.mapping}, err
	}}
	switch {
	case s.Purge != nil:
		low.Purge = func(b budget.Block, part []byte) bool {
			if b.Mapping != nil { // it is MapBlock's, and PurgePages cannot say that the system has refused
				return osmem.Purge(part)
			}
			s.Purge(part)
			return true
		}
		low.Decommit = func(b budget.Block, part []byte) bool {
			if b.Mapping != nil {
				return osmem.Decommit(part)
			}
			return low.Purge(b, part)
		}
		low.Commit = func(b budget.Block, part []byte) error {
			if b.Mapping != nil {
				return osmem.Commit(part)
			}
			return nil
		}
	case pooled && osmem.CanPurgeGo && (s.Drop == nil || !HasDirectMemory):
		low.Purge = func(_ budget.Block, part []byte) bool { return osmem.PurgeGo(part) }
	}
	if s.Drop != nil {
		low.Drop = func(b budget.Block) { s.Drop(Block{b.Bytes, b.Mapping}) }
		if low.Purge != nil {
			low.Granule = osmem.PageSize()
		}
	}
	return low
}
