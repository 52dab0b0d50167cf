package main

import (
	"fmt"
	"math/bits"
	"slices"
	"strings"

	"github.com/bufsmith/bufsmith/core"
	"github.com/bufsmith/bufsmith/internal/sizetable"
)

const (
	maxFitted = 12  // classes; with the most ordinary ones, that is still within what core takes
	minSaving = 400 // a class must save one part in this many of the bytes that are asked for

	// A subpage of a fitted class has at most this many bytes, and a sixteenth of a chunk. One live
	// slot keeps it all.
	maxFittedSubpage = 1 << 20

	// A request that is a multiple of this gets an address that is one.
	keptAlignment = 64
)

// A fit is a geometry whose classes are being fitted to a table.
//
// Its arithmetic rounds each product, so that no platform's fused multiply-add changes the result.
type fit struct {
	core.Geometry
	table         string // what was understood of it
	added         []int  // sizes
	asked         float64
	before, after float64 // bytes wasted
}

// fitClasses adds classes to g, each time the one that saves most, while that is worth a class.
func fitClasses(g core.Geometry, table []sizetable.Row) *fit {
	f := &fit{Geometry: g}
	var steps []sizetable.Row // the table, with sizes that no class can tell apart joined
	for _, r := range table {
		if r.Size > f.chunkSize() {
			break // it gets a block of its own size
		}
		f.asked += float64(float64(r.Size) * float64(r.Count))
		if size := roundToStep(r.Size); len(steps) == 0 || steps[len(steps)-1].Size != size {
			steps = append(steps, sizetable.Row{Size: size})
		}
		steps[len(steps)-1].Count += r.Count
	}
	f.before = f.used(steps) - f.asked
	for len(f.added) < maxFitted {
		best, most := core.SizeClass{}, f.asked/minSaving
		for _, r := range steps {
			if c := f.candidate(r.Size); f.saving(c, steps) > most {
				best, most = c, f.saving(c, steps)
			}
		}
		if best.Size == 0 {
			break
		}
		f.Classes, f.added = slices.Insert(f.Classes, classIndex(f.Classes, best.Size), best), append(f.added, best.Size)
	}
	slices.Sort(f.added)
	f.after = f.used(steps) - f.asked
	return f
}

func (f *fit) chunkSize() int { return f.PageSize << f.MaxOrder }

func roundUp(n, unit int) int { return (n + unit - 1) / unit * unit }

// roundToStep returns the first size from n on that the tables of classOf let a class have.
func roundToStep(n int) int {
	if n <= 1<<fineBits {
		return roundUp(n, fineStep)
	}
	return roundUp(n, 1<<(bits.Len(uint(n-1))-1-coarseBits))
}

// cost returns the memory that a slot takes, with its share of what its pages leave over.
func (f *fit) cost(c core.SizeClass) float64 {
	run := c.Pages * f.PageSize
	return float64(run) / float64(run/c.Size)
}

func (f *fit) used(steps []sizetable.Row) (bytes float64) {
	for _, r := range steps {
		bytes += float64(f.cost(f.Classes[classIndex(f.Classes, r.Size)]) * float64(r.Count))
	}
	return bytes
}

// below returns the size of the class before the one that holds size, or 0.
func (f *fit) below(size int) int {
	if i := classIndex(f.Classes, size); i > 0 {
		return f.Classes[i-1].Size
	}
	return 0
}

// candidate returns the class to add for a size.
func (f *fit) candidate(size int) core.SizeClass {
	if size/keptAlignment*keptAlignment > f.below(size) { // it would serve a multiple
		size = roundUp(size, keptAlignment)
	}
	pages := roundUp(size, f.PageSize) / f.PageSize
	best := core.SizeClass{Size: pages * f.PageSize, Pages: pages, Kind: core.Normal}
	most := max(min(maxFittedSubpage, f.chunkSize()/16)/f.PageSize, 1)
	// More pages must save more than a class does.
	for c := (core.SizeClass{Size: size, Pages: pages, Kind: core.Small}); c.Pages <= most; c.Pages++ {
		if float64(f.cost(c)*(minSaving+1)) < float64(f.cost(best)*minSaving) {
			best = c
		}
	}
	return best
}

// saving returns the bytes that adding c would save.
func (f *fit) saving(c core.SizeClass, steps []sizetable.Row) float64 {
	above, below, count := f.Classes[classIndex(f.Classes, c.Size)], f.below(c.Size), int64(0)
	if above.Size == c.Size {
		return 0
	}
	for _, r := range steps {
		if below < r.Size && r.Size <= c.Size {
			count += r.Count
		}
	}
	return float64((f.cost(above) - f.cost(c)) * float64(count))
}

// sizes lists the classes that were added.
func (f *fit) sizes() string { return strings.Trim(fmt.Sprint(f.added), "[]") }

func (f *fit) report() string {
	percent := func(waste float64) float64 { return 100 * waste / max(f.asked, 1) }
	added := "no class is worth adding"
	if len(f.added) > 0 {
		added = "added classes of " + f.sizes() + " bytes"
	}
	return fmt.Sprintf("rounding wastes %.1f%% before and %.1f%% after; %s", percent(f.before), percent(f.after), added)
}
