package core

import "math/bits"

const (
	// bare is the stock of headers that have no slot. It follows the 100 size
	// classes of the largest geometry.
	bare      = 100
	numStocks = bare + 1
	// noStock marks a header whose release needs more than a push.
	noStock = 255

	maxFineSize = 32 << 10
)

// A classMap finds the smallest class that holds a size and whose slots are all
// aligned. Slots lie at multiples of their size from a page boundary, so that
// holds when the size is a multiple of the alignment.
type classMap struct {
	fine   [maxFineSize/quantum + 1]uint8 // by size in quanta, rounded up
	coarse [4 * 32]uint8                  // by quarter(size)
}

func (m *classMap) init(classes []SizeClass, align int) {
	align = max(align, 1)
	search := func(size int) uint8 {
		for i, c := range classes {
			if c.Size >= size && c.Size%align == 0 {
				return uint8(i)
			}
		}
		return noStock
	}
	for i := range m.fine {
		m.fine[i] = search(i * quantum)
	}
	for size := maxFineSize; size < classes[len(classes)-1].Size; {
		size += floorPow2(size) / 4
		m.coarse[quarter(size)] = search(size)
	}
}

// of returns the class of a size from 0 to the chunk size.
func (m *classMap) of(size int) uint8 {
	if uint(size) <= maxFineSize {
		return m.fine[(uint(size)+quantum-1)/quantum]
	}
	return m.coarse[quarter(size)]
}

// quarter numbers the ranges that split each doubling in four. No class above
// maxFineSize ends inside one.
func quarter(size int) int {
	shift := bits.Len(uint(size-1)) - 3
	return 4*shift + (size-1)>>shift&3
}

func floorPow2(n int) int { return 1 << (bits.Len(uint(n)) - 1) }
