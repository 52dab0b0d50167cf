package core

import "github.com/bufsmith/bufsmith/core/internal/layout"

// The chunk layouts.
const (
	Buddy = "buddy"
	Runs  = "runs"
)

// A Geometry is what the generator fixes for one package.
type Geometry struct {
	PageSize int    // a power of two, at least 4096
	MaxOrder int    // a chunk is PageSize << MaxOrder bytes, at most 1 GiB
	Layout   string // Buddy or Runs
	Classes  []SizeClass
}

// A SizeClass is one size of slot.
type SizeClass struct {
	Size  int // bytes in a slot
	Pages int // pages in the slot or, for a tiny or small class, in a subpage
	Kind  Kind
}

// A Kind is a range of sizes that the allocator treats alike.
type Kind uint8

// Tiny and small slots share subpages. A normal slot is a run of pages.
const (
	Tiny Kind = iota
	Small
	Normal
)

const quantum = 16 // every slot size is a multiple of it

// NewGeometry returns a geometry with its size classes, in rising order.
func NewGeometry(pageSize, maxOrder int, chunkLayout string) Geometry {
	g := Geometry{PageSize: pageSize, MaxOrder: maxOrder, Layout: chunkLayout}
	class := g.runsClass
	if chunkLayout == Buddy {
		class = g.buddyClass
	}
	for size := quantum; ; {
		c, step := class(size)
		g.Classes = append(g.Classes, c)
		if size == g.chunkSize() {
			return g
		}
		size += step
	}
}

// buddyClass returns the class of a size and the distance to the next.
func (g *Geometry) buddyClass(size int) (c SizeClass, step int) {
	switch {
	case size < 512:
		return SizeClass{size, 1, Tiny}, quantum
	case size < g.PageSize:
		return SizeClass{size, 1, Small}, size
	}
	return SizeClass{size, size / g.PageSize, Normal}, size
}

// runsClass returns the class of a size and the distance to the next.
func (g *Geometry) runsClass(size int) (c SizeClass, step int) {
	step = max(quantum, floorPow2(size)/4)
	if size/4 >= g.PageSize {
		return SizeClass{size, size / g.PageSize, Normal}, step
	}
	// A size is 1, 3, 5 or 7 times a power of two, so at most 7 pages divide into
	// slots with nothing left over. A smaller chunk has to waste the remainder.
	pages := 1
	for pages < 1<<g.MaxOrder && pages*g.PageSize%size != 0 {
		pages++
	}
	return SizeClass{size, pages, Small}, step
}

func (g *Geometry) chunkSize() int { return g.PageSize << g.MaxOrder }

func (g *Geometry) newLayout() layout.Layout {
	if g.Layout == Buddy {
		return layout.NewBuddy(g.MaxOrder)
	}
	return layout.NewRuns(g.MaxOrder)
}
