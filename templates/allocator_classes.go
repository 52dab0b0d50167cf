package templates

import (
	"io"
	"math/bits"

	"github.com/bufsmith/bufsmith/core"
)

func geometry() core.Geometry {
	return core.Geometry{PageSize: PageSize, MaxOrder: MaxOrder, Layout: Layout, Classes: sizeClasses[:]}
}

// classOf returns the position in sizeClasses of the first that holds n bytes, or core.NoClass.
//
// The tables are constants, so where n is one the compiler leaves only the answer.
func classOf(n int) uint8 {
	if uint(n) <= fineClassLimit {
		return fineClasses[(uint(n)+15)/16]
	}
	if uint(n) > ChunkSize {
		return core.NoClass
	}
	// The top bits of n-1, and where they are.
	shift := bits.Len(uint(n-1)) - 1 - coarseClassBits
	return coarseClasses[shift<<coarseClassBits+(n-1)>>(shift&31)-coarseClassBase]
}

// WriteSizeProfile writes a sample of the sizes that the allocator has been asked for: on each line a
// size, a tab, and an estimate of how often. The generator's -sizes flag fits size classes to it.
func (a *PooledAllocator) WriteSizeProfile(w io.Writer) error {
	if w == nil {
		return errNilDestination
	}
	return a.core.WriteSizeProfile(w)
}
