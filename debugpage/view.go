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
	Totals []total
	InUse  []class
}

type total struct{ Name, Value string }

// A class is a size class that has slots out.
type class struct {
	core.ClassStats
	Bytes, LiveShare, CachedShare int64 // the shares are percent of the largest class
}

func newView(r report, hasSizes bool) view {
	v := view{[]memory{newMemory("Direct", r.Direct), newMemory("Heap", r.Heap)}, r.Unreleased, hasSizes}
	if r.Usage != nil {
		for i, u := range []core.MemoryUsage{r.Usage.Direct, r.Usage.Heap} {
			v.Memories[i].Totals = append(totalsOf(u), total{"Resident, at most", formatSize(u.ResidentBytes)})
		}
	}
	return v
}

// totalsOf returns those that Stats has too.
func totalsOf(u core.MemoryUsage) []total {
	return []total{
		{"Live buffers and slices", fmt.Sprint(u.LiveBuffers)}, {"Live", formatSize(u.LiveBytes)},
		{"Cached", formatSize(u.CachedBytes)}, {"Between caches", formatSize(u.TransferBytes)},
		{"Reserved", formatSize(u.ReservedBytes)}, {"Of that, spare", formatSize(u.SpareBytes)},
		{"Waiters", fmt.Sprint(u.Waiters)}, {"Refusals", fmt.Sprint(u.Refusals)},
	}
}

func newMemory(name string, s core.MemoryStats) memory {
	m := memory{Name: name, MemoryStats: s, Totals: totalsOf(core.MemoryUsage{
		LiveBuffers: s.LiveBuffers, LiveBytes: s.LiveBytes, CachedBytes: s.CachedBytes, TransferBytes: s.TransferBytes,
		ReservedBytes: s.ReservedBytes, SpareBytes: s.SpareBytes, Waiters: s.Waiters, Refusals: s.Refusals,
	})}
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
