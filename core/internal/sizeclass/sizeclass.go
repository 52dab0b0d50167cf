// Package sizeclass says which sizes of slot there are, and which one holds a request.
//
// It is the lowest layer of the allocator, and only arithmetic. A [Geometry] lists the classes
// for one size of page and of chunk, and a [Map] finds the class of a size.
package sizeclass

import "math/bits"

const (
	// Quantum divides the size of every slot.
	Quantum = 16
	// Max is the most classes that a geometry has.
	Max = 126
)

// A Kind is a range of sizes that the allocator treats alike.
type Kind uint8

// Tiny and small slots share subpages. A normal slot is a run of pages.
const (
	Tiny Kind = iota
	Small
	Normal
)

// A Class is one size of slot.
type Class struct {
	Size  int // bytes in a slot
	Pages int // pages in the slot or, for a tiny or small class, in a subpage
	Kind  Kind
}

// A Geometry is a size of page and of chunk, and the classes that go with them.
type Geometry struct {
	PageSize int
	MaxOrder int     // a chunk has 1 << MaxOrder pages
	Buddy    bool    // runs of pages are powers of two
	Classes  []Class // in rising order; the last is a whole chunk
}

// New returns a geometry with the ordinary classes of its layout.
func New(pageSize, maxOrder int, buddy bool) Geometry {
	g := Geometry{PageSize: pageSize, MaxOrder: maxOrder, Buddy: buddy}
	class := g.runsClass
	if buddy {
		class = g.buddyClass
	}
	for size := Quantum; ; {
		c, step := class(size)
		g.Classes = append(g.Classes, c)
		if size == g.ChunkSize() {
			return g
		}
		size += step
	}
}

// ChunkSize returns the bytes in a chunk.
func (g *Geometry) ChunkSize() int { return g.PageSize << g.MaxOrder }

// buddyClass returns the class of a size and the distance to the next.
func (g *Geometry) buddyClass(size int) (c Class, step int) {
	switch {
	case size < 512:
		return Class{size, 1, Tiny}, Quantum
	case size < g.PageSize:
		return Class{size, 1, Small}, size
	}
	return Class{size, size / g.PageSize, Normal}, size
}

// runsClass returns the class of a size and the distance to the next.
func (g *Geometry) runsClass(size int) (c Class, step int) {
	step = max(Quantum, floorPow2(size)/4)
	if size/4 >= g.PageSize {
		return Class{size, size / g.PageSize, Normal}, step
	}
	// A size is 1, 3, 5 or 7 times a power of two, so at most 7 pages divide into
	// slots with nothing left over. A smaller chunk has to waste the remainder.
	pages := 1
	for pages < 1<<g.MaxOrder && pages*g.PageSize%size != 0 {
		pages++
	}
	return Class{size, pages, Small}, step
}

func floorPow2(n int) int { return 1 << (bits.Len(uint(n)) - 1) }
