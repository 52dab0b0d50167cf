package core

import "github.com/bufsmith/bufsmith/core/internal/sizeclass"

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

// NoClass stands for the class of a size that is negative or above the chunk size.
const NoClass = sizeclass.None

// NewGeometry returns a geometry with its size classes, in rising order.
func NewGeometry(pageSize, maxOrder int, chunkLayout string) Geometry {
	g := Geometry{PageSize: pageSize, MaxOrder: maxOrder, Layout: chunkLayout}
	for _, c := range sizeclass.New(pageSize, maxOrder, chunkLayout == Buddy).Classes {
		g.Classes = append(g.Classes, SizeClass{c.Size, c.Pages, Kind(c.Kind)})
	}
	return g
}

func (g *Geometry) chunkSize() int { return g.PageSize << g.MaxOrder }

// lower returns g as the layers below know it. A proxy calls it, although the program may have made the classes.
//
//go:norace
func (g *Geometry) lower() sizeclass.Geometry {
	low := sizeclass.Geometry{PageSize: g.PageSize, MaxOrder: g.MaxOrder, Buddy: g.Layout == Buddy}
	for _, c := range g.Classes {
		low.Classes = append(low.Classes, sizeclass.Class{Size: c.Size, Pages: c.Pages, Kind: sizeclass.Kind(c.Kind)})
	}
	return low
}
