package core

import (
	"errors"

	"github.com/bufsmith/bufsmith/core/internal/asan"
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

// MakeBlock gets a block from the Go heap. If align is not 0, the block is for a pool to keep. It is then aligned to
// at least 4096 bytes, and its pages are left untouched where that can be done.
func MakeBlock(size, align int) (Block, error) {
	if align == 0 {
		return Block{Bytes: make([]byte, size)}, nil
	}
	const unit = budget.ChunkAlignment // Go aligns an object whose size is a multiple of that
	return Block{Bytes: osmem.Make((size + unit - 1) &^ (unit - 1))[:size:size]}, nil
}

// lower returns s as the layers below know it. align is that of its blocks.
func (s Source) lower(pooled bool, align int) budget.Source {
	inGoHeap := s.Drop == nil || !HasDirectMemory
	low := budget.Source{Get: func(size, align int) (budget.Block, error) {
		// The runtime cannot refuse a request. It ends the process.
		if inGoHeap && size > MaxCapacity && int64(size) > SystemMemory() {
			return budget.Block{}, errBeyondSystem
		}
		if pooled {
			align = max(align, budget.ChunkAlignment) // a huge block's too
		}
		b, err := s.Get(size, align)
		return budget.Block{Bytes: b.Bytes, Mapping: b.mapping}, err
	}}
	switch {
	case s.Purge != nil:
		s.lowerMapped(&low, align)
	case pooled && osmem.CanPurgeGo && inGoHeap:
		low.Purge = func(_ budget.Block, part []byte) bool { return osmem.PurgeGo(part) }
		low.Zero = low.Purge
	}
	if s.Drop != nil {
		low.Drop = func(b budget.Block) {
			asan.Unpoison(b.Bytes) // whoever maps these addresses next knows nothing of that
			s.Drop(Block{b.Bytes, b.Mapping})
		}
		if low.Purge != nil {
			low.Granule = osmem.PageSize()
		}
	}
	return low
}

var errBeyondSystem = errors.New("that is more than the process may use")

// lowerMapped adds what the system can do with a block from MapBlock, which is one that has a mapping. Any
// other is only purged, by s.Purge, which cannot say that it has failed.
func (s Source) lowerMapped(low *budget.Source, align int) {
	purgeBy := func(call func([]byte) bool) func(budget.Block, []byte) bool {
		return func(b budget.Block, part []byte) bool {
			if b.Mapping != nil {
				return call(part)
			}
			s.Purge(part)
			return true
		}
	}
	low.Purge, low.Decommit = purgeBy(osmem.Purge), purgeBy(osmem.Decommit)
	low.Zero = func(b budget.Block, part []byte) bool {
		return b.Mapping != nil && osmem.PurgeZeroes && osmem.Purge(part)
	}
	low.Commit = func(b budget.Block, part []byte) error {
		if b.Mapping == nil {
			return nil
		}
		return osmem.Commit(part)
	}
	low.Grow = func(b budget.Block, size int) (budget.Block, bool) {
		if b.Mapping == nil || align > osmem.PageSize() { // the system chooses the new address
			return b, false
		}
		mapping := osmem.Remap(b.Mapping, size)
		return budget.Block{Bytes: mapping, Mapping: mapping}, mapping != nil
	}
}
