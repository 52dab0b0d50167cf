package debugpage

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/bufsmith/bufsmith/core"
)

// A view is a Snapshot arranged for the template.
type view struct {
	Memories   []memory
	Unreleased []core.Leak
	HasSizes   bool
}

type memory struct {
	Name string
	core.MemoryStats
	InUse []class
}

// A class is a size class that has slots out.
type class struct {
	core.ClassStats
	Bytes, LiveShare, CachedShare int64 // the shares are percent of the largest class
}

func newView(s Snapshot, hasSizes bool) view {
	return view{[]memory{newMemory("Direct", s.Direct), newMemory("Heap", s.Heap)}, s.Unreleased, hasSizes}
}

func newMemory(name string, s core.MemoryStats) memory {
	m := memory{Name: name, MemoryStats: s}
	largest := int64(1)
	for _, c := range s.Classes {
		largest = max(largest, (c.Live+c.Cached)*int64(c.Size))
	}
	for _, c := range s.Classes {
		if size := int64(c.Size); c.Live+c.Cached > 0 {
			m.InUse = append(m.InUse, class{c, c.Live * size, 100 * c.Live * size / largest, 100 * c.Cached * size / largest})
		}
	}
	return m
}

func arenaInUse(a core.ArenaStats) bool {
	return a.Tiny.Allocations+a.Small.Allocations+a.Normal.Allocations+a.Huge.Allocations > 0
}

func formatSize(n int64) string {
	value, unit := float64(n), "B"
	for _, next := range []string{"KiB", "MiB", "GiB", "TiB"} {
		if value >= 1024 {
			value, unit = value/1024, next
		}
	}
	return strings.TrimSuffix(strconv.FormatFloat(value, 'f', 1, 64), ".0") + " " + unit
}

// A drawing is a chunk as a grid of pages, in rows from the top left.
type drawing struct {
	Columns, Rows int
	Bars          []bar
}

// A bar is the pages in one row that are used alike.
type bar struct {
	X, Y, Width int
	Kind, Title string
}

func draw(c core.ChunkStats) drawing {
	pages := 0
	for _, r := range c.Runs {
		pages += r.Pages
	}
	d := drawing{Columns: 1}
	for d.Columns*d.Columns < pages {
		d.Columns *= 2
	}
	d.Rows = pages / d.Columns
	page := 0
	for _, r := range c.Runs {
		kind, title := describe(r)
		for end := page + r.Pages; page < end; {
			b := bar{page % d.Columns, page / d.Columns, min(end-page, d.Columns-page%d.Columns), kind, title}
			page += b.Width
			if n := len(d.Bars) - 1; b.X > 0 && d.Bars[n].Title == title {
				d.Bars[n].Width += b.Width
			} else {
				d.Bars = append(d.Bars, b)
			}
		}
	}
	return d
}

func describe(r core.RunStats) (kind, title string) {
	switch {
	case r.Subpage:
		return "subpage", fmt.Sprint("subpages of ", formatSize(int64(r.SlotSize)), " slots")
	case r.SlotSize > 0:
		return "run", fmt.Sprint("runs of ", formatSize(int64(r.SlotSize)))
	case r.Resident:
		return "recent", "free, recently used"
	}
	return "free", "free"
}
