package arena

import (
	"sync"

	"github.com/bufsmith/bufsmith/core/internal/bitmap"
	"github.com/bufsmith/bufsmith/core/internal/budget"
	"github.com/bufsmith/bufsmith/core/internal/layout"
	"github.com/bufsmith/bufsmith/core/internal/osmem"
	"github.com/bufsmith/bufsmith/core/internal/sizeclass"
)

// A chunk is one block of memory, handed out in runs of pages. Its arena's lock
// guards it.
type chunk struct {
	block  budget.Block
	layout layout.Layout
	order  int     // it has 1<<order pages
	free   int     // pages in no run
	spans  []*Span // the runs in use, by first page

	covering sync.Once
	covered  bool    // the page map has entries for it
	ledger   *ledger // nil if the chunk counts whole against the cap, or there is none

	// touched has the pages that have been in a run since they last went back to the system. Unlike the
	// fields below, it allows for purges that fail, and for pages of the system's that are larger than ours.
	touched bitmap.Bitmap

	list     *chunkList // nil while the chunk is spare
	position int        // in list.chunks

	// A free page is resident if its bit in freed is set or its idle count is not
	// 0. Freeing a run only sets bits; the scavenger turns them into counts.
	freed bitmap.Bitmap // freed since the last sweep
	idle  []Age         // sweeps since each resident page was freed
	dirty bool          // some free page may be resident
	holed bool          // some have been purged
}

func newChunk(b budget.Block, g *sizeclass.Geometry) *chunk {
	pages := 1 << g.MaxOrder
	return &chunk{
		block:   b,
		layout:  newLayout(g),
		order:   g.MaxOrder,
		free:    pages,
		spans:   make([]*Span, pages),
		freed:   bitmap.Bitmap{}.Reset(pages),
		touched: bitmap.Bitmap{}.Reset(pages),
		idle:    make([]Age, pages),
	}
}

func newLayout(g *sizeclass.Geometry) layout.Layout {
	if g.Buddy {
		return layout.NewBuddy(g.MaxOrder)
	}
	return layout.NewRuns(g.MaxOrder)
}

func (c *chunk) empty() bool { return c.free == 1<<c.order }

// usage returns the percentage in use. It is 0 only if the chunk is empty, and 100
// only if it is full.
func (c *chunk) usage() int {
	if c.free == 0 {
		return 100
	}
	return min(100-c.free*100>>c.order, 99)
}

func (c *chunk) pageSize() int { return len(c.block.Bytes) >> c.order }

// bytes returns the memory of n pages.
func (c *chunk) bytes(first, n int) []byte {
	pageSize := c.pageSize()
	return c.block.Bytes[first*pageSize : (first+n)*pageSize : (first+n)*pageSize]
}

// allocRun places s on n pages that the layout has given. It returns how many more bytes are then touched.
func (c *chunk) allocRun(s *Span, first, n int) int64 {
	if c.ledger != nil {
		c.ledger.use(first, n)
	}
	s.chunk, s.first, s.pages = c, uint16(first), uint16(n)
	s.mem = c.bytes(first, n)
	c.spans[s.first] = s
	c.free -= n
	if per := osmem.PageSize() / c.pageSize(); per > 1 {
		end := min((first+n+per-1)&^(per-1), len(c.spans))
		first &^= per - 1
		n = end - first
	}
	added := n - c.touched.Count(first, n)
	if added > 0 {
		c.touched.SetRange(first, n)
	}
	return int64(added) * int64(c.pageSize())
}

// forget notes that n pages have gone back to the system, and returns how many of their bytes were touched.
func (c *chunk) forget(first, n int) int64 {
	touched := c.touched.Count(first, n)
	c.touched.ClearRange(first, n)
	return int64(touched) * int64(c.pageSize())
}

// purged is forget for as much of n pages as a purge takes, which is whole pages of the system's.
func (c *chunk) purged(first, n int) int64 {
	mem := osmem.WholePages(c.bytes(first, n))
	if len(mem) == 0 {
		return 0
	}
	return c.forget(int(osmem.Address(mem)-osmem.Address(c.block.Bytes))/c.pageSize(), len(mem)/c.pageSize())
}

// freeRun takes back the pages of s, which have been unused for the given time.
func (c *chunk) freeRun(s *Span, unused Age) {
	first, n := s.run()
	c.layout.Free(first, n)
	if c.ledger != nil {
		c.ledger.vacate(first, n)
	}
	c.spans[first] = nil
	c.free += n
	c.dirty = true
	if unused == 0 {
		c.freed.SetRange(first, n)
		return
	}
	for page := first; page < first+n; page++ {
		c.freed.Clear(page)
		c.idle[page] = unused
	}
}

// counts reports whether a page counts against the cap. One that does not may be decommitted.
func (c *chunk) counts(page int) bool { return c.ledger == nil || c.ledger.counted.Has(page) }

// resident reports whether a free page still takes up memory.
func (c *chunk) resident(page int) bool { return c.idle[page] != 0 || c.freed.Has(page) }

// sweep adds elapsed to the age of each free resident page, and passes those that expire to purge,
// which may be nil. Their neighbours that expired earlier go with them, since the system's pages may
// be larger than ours, and it frees only whole ones. It returns how many touched bytes have gone back.
func (c *chunk) sweep(elapsed Age, purge func(budget.Block, []byte) bool) (gone int64) {
	if !c.dirty {
		return 0
	}
	c.dirty = false
	for first, n := range c.layout.FreeRuns() {
		start, due := first, false // none from start on is resident, and some have just expired
		for page := first; page <= first+n; page++ {
			if page < first+n {
				expired := c.agePage(page, elapsed)
				if due = due || expired; c.idle[page] == 0 && c.counts(page) {
					continue
				}
			}
			if due && purge != nil {
				if !c.empty() {
					c.keepSmallPages()
				}
				if purge(c.block, c.bytes(start, page-start)) {
					gone += c.purged(start, page-start)
				}
			}
			start, due = page+1, false
		}
	}
	clear(c.freed)
	return gone
}

// keepSmallPages comes before the chunk has holes, which a huge page would fill in.
func (c *chunk) keepSmallPages() {
	if !c.holed {
		c.holed = true
		osmem.KeepSmallPages(c.block.Bytes)
	}
}

// agePage ages one free page and reports whether it has just expired.
func (c *chunk) agePage(page int, elapsed Age) bool {
	if !c.resident(page) {
		return false
	}
	if c.freed.Has(page) {
		c.idle[page] = 0
	}
	if c.idle[page] += elapsed; c.idle[page] <= Idle {
		c.dirty = true
		return false
	}
	c.idle[page] = 0
	return true
}
