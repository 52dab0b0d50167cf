package templates

import (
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

// A getter returns a live header of a class and a capacity, and its generation.
type getter func(p *core.Pool, class uint8, n int) (*core.Header, uint32, error)

// getClass is a getter that inlines to a direct call.
func getClass(p *core.Pool, class uint8, n int) (*core.Header, uint32, error) {
	return p.GetClass(class, n)
}
