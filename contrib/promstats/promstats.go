// Package promstats exports an allocator's statistics to Prometheus.
//
//	prometheus.MustRegister(promstats.New(bytebuf.Default(), nil))
package promstats

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/bufsmith/bufsmith/core"
)

// An Allocator is either allocator of any generated package.
type Allocator interface{ Stats() core.Stats }

// A totaller is an Allocator that can be scraped without listing its chunks and subpages. Those of packages from earlier
// releases of the generator cannot.
type totaller interface {
	Usage() core.Usage
	ArenaTotals() core.ArenaTotals
}

// A total is a metric for one field of core.MemoryUsage.
type total struct {
	name, help string
	kind       prometheus.ValueType
	value      func(*core.MemoryUsage) int64
}

const gauge, counter = prometheus.GaugeValue, prometheus.CounterValue

var totals = []total{
	{"live_buffers", "Slots that users hold.", gauge, func(u *core.MemoryUsage) int64 { return u.LiveBuffers }},
	{"live_bytes", "Size of the slots that users hold.", gauge, func(u *core.MemoryUsage) int64 { return u.LiveBytes }},
	{"cached_bytes", "Size of the free slots in caches.", gauge, func(u *core.MemoryUsage) int64 { return u.CachedBytes }},
	{"transfer_bytes", "Size of the free slots that wait between caches.", gauge, func(u *core.MemoryUsage) int64 { return u.TransferBytes }},
	{"reserved_bytes", "Size of the chunks and huge blocks now held.", gauge, func(u *core.MemoryUsage) int64 { return u.ReservedBytes }},
	{"spare_bytes", "Size of the empty chunks and freed huge blocks.", gauge, func(u *core.MemoryUsage) int64 { return u.SpareBytes }},
	{"waiters", "Calls that are waiting for memory at the cap.", gauge, func(u *core.MemoryUsage) int64 { return u.Waiters }},
	{"refusals_total", "Requests that have failed for lack of memory.", counter, func(u *core.MemoryUsage) int64 { return u.Refusals }},
	// This one is last, because only a totaller has it.
	{"resident_bytes", "Size of the pages that may be in memory.", gauge, func(u *core.MemoryUsage) int64 { return u.ResidentBytes }},
}

type collector struct {
	allocator totaller

	totals                             []*prometheus.Desc // in the order of the variable of that name
	caches, chunks, allocations, frees *prometheus.Desc
}

// New returns a collector. labels, which may be nil, go on every metric, to tell several
// allocators in one registry apart.
func New(a Allocator, labels prometheus.Labels) prometheus.Collector {
	desc := func(name, help string, by ...string) *prometheus.Desc {
		return prometheus.NewDesc("bytebuf_"+name, help, append([]string{"memory"}, by...), labels)
	}
	c := &collector{
		caches:      desc("caches", "Caches bound to an arena."),
		chunks:      desc("chunks", "Chunks, by chunk list.", "list"),
		allocations: desc("arena_allocations_total", "Slots taken from arenas; cache hits do not count.", "kind"),
		frees:       desc("arena_frees_total", "Slots given back to arenas.", "kind"),
	}
	for _, t := range totals {
		c.totals = append(c.totals, desc(t.name, t.help))
	}
	var ok bool
	if c.allocator, ok = a.(totaller); !ok {
		c.allocator, c.totals = fromStats{a}, c.totals[:len(totals)-1]
	}
	return c
}

func (c *collector) Describe(ch chan<- *prometheus.Desc) {
	for _, d := range append([]*prometheus.Desc{c.caches, c.chunks, c.allocations, c.frees}, c.totals...) {
		ch <- d
	}
}

func (c *collector) Collect(ch chan<- prometheus.Metric) {
	usage, arenas := c.allocator.Usage(), c.allocator.ArenaTotals()
	c.collect(ch, "heap", &usage.Heap, &arenas.Heap)
	c.collect(ch, "direct", &usage.Direct, &arenas.Direct)
}

func (c *collector) collect(ch chan<- prometheus.Metric, memory string, u *core.MemoryUsage, a *core.MemoryArenaTotals) {
	send := func(d *prometheus.Desc, t prometheus.ValueType, value int64, by ...string) {
		metric, err := prometheus.NewConstMetric(d, t, float64(value), append([]string{memory}, by...)...)
		if err != nil {
			metric = prometheus.NewInvalidMetric(d, err)
		}
		ch <- metric
	}
	for i, d := range c.totals {
		send(d, totals[i].kind, totals[i].value(u))
	}
	send(c.caches, gauge, int64(a.Caches))
	for list, n := range a.Chunks {
		send(c.chunks, gauge, int64(n), list)
	}
	for kind, n := range map[string]core.Counts{"tiny": a.Tiny, "small": a.Small, "normal": a.Normal, "huge": a.Huge} {
		send(c.allocations, counter, n.Allocations, kind)
		send(c.frees, counter, n.Frees, kind)
	}
}
