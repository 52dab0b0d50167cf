package sizeclass

import "math/bits"

// None is the class of a size that no slot holds.
const None = 255

// Sizes fall in buckets, and no class ends inside one. Up to maxFine a bucket is a quantum wide.
// Beyond that, each doubling has 1<<coarseBits of them.
const (
	fineBits   = 15
	maxFine    = 1 << fineBits
	coarseBits = 6
	buckets    = maxFine/Quantum + 1 + (30-fineBits)<<coarseBits
)

// A Map finds the smallest class that holds a size and whose slots are all aligned. Slots lie at
// multiples of their size from a page boundary, so that holds when the size is a multiple of the
// alignment. The zero Map is not ready for use.
type Map struct{ classes [buckets + 1]uint8 }

// Init makes m the map for the given classes. align is a power of two, or 0.
func (m *Map) Init(classes []Class, align int) {
	next := 0
	for i, c := range classes {
		for ; c.Size%max(align, 1) == 0 && next <= int(bucket(c.Size)); next++ {
			m.classes[next] = uint8(i)
		}
	}
	for ; next < len(m.classes); next++ {
		m.classes[next] = None
	}
}

// Of returns the class of a size, or None if it is negative or above the last class.
func (m *Map) Of(size int) uint8 { return m.classes[bucket(size)] }

func bucket(size int) uint {
	if uint(size) <= maxFine {
		return (uint(size) + Quantum - 1) / Quantum
	}
	n := uint(size) - 1
	shift := uint(bits.Len(n)) - 1 - coarseBits
	return min(maxFine/Quantum+1+(shift+coarseBits-fineBits-1)<<coarseBits+n>>shift, buckets)
}
