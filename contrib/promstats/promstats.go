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

type collector struct {
	allocator Allocator

	liveBuffers, live, cached, transfer, reserved, caches *prometheus.Desc
	chunks, allocations, frees, waiters, refusals         *prometheus.Desc
}

// New returns a collector. labels, which may be nil, go on every metric, to tell several
// allocators in one registry apart.
func New(a Allocator, labels prometheus.Labels) prometheus.Collector {
	desc := func(name, help string, by ...string) *prometheus.Desc {
		return prometheus.NewDesc("bytebuf_"+name, help, append([]string{"memory"}, by...), labels)
	}
	return &collector{
		allocator:   a,
		liveBuffers: desc("live_buffers", "Slots that users hold."),
		live:        desc("live_bytes", "Size of the slots that users hold."),
		cached:      desc("cached_bytes", "Size of the free slots in caches."),
		transfer:    desc("transfer_bytes", "Size of the free slots that wait between caches."),
		reserved:    desc("reserved_bytes", "Size of the chunks and huge blocks now held."),
		caches:      desc("caches", "Caches bound to an arena."),
		waiters:     desc("waiters", "Calls that are waiting for memory at the cap."),
		refusals:    desc("refusals_total", "Requests that have failed for lack of memory."),
		chunks:      desc("chunks", "Chunks, by chunk list.", "list"),
		allocations: desc("arena_allocations_total", "Slots taken from arenas; cache hits do not count.", "kind"),
		frees:       desc("arena_frees_total", "Slots given back to arenas.", "kind"),
	}
}

func (c *collector) Describe(ch chan<- *prometheus.Desc) {
	for _, d := range []*prometheus.Desc{c.liveBuffers, c.live, c.cached, c.transfer, c.reserved, c.caches, c.chunks, c.allocations, c.frees, c.waiters, c.refusals} {
		ch <- d
	}
}

func (c *collector) Collect(ch chan<- prometheus.Metric) {
	s := c.allocator.Stats()
	c.collect(ch, "heap", s.Heap)
	c.collect(ch, "direct", s.Direct)
}

// collect sums over the arenas, whose number varies from machine to machine.
func (c *collector) collect(ch chan<- prometheus.Metric, memory string, m core.MemoryStats) {
	send := func(d *prometheus.Desc, t prometheus.ValueType, value int64, by ...string) {
		metric, err := prometheus.NewConstMetric(d, t, float64(value), append([]string{memory}, by...)...)
		if err != nil {
			metric = prometheus.NewInvalidMetric(d, err)
		}
		ch <- metric
	}
	var caches int64
	chunks, allocations, frees := map[string]int64{}, map[string]int64{}, map[string]int64{}
	for _, a := range m.Arenas {
		caches += int64(a.Caches)
		chunks["spare"] += int64(a.SpareChunks)
		for _, l := range a.ChunkLists {
			chunks[l.Name] += int64(len(l.Chunks))
		}
		for kind, n := range map[string]core.Counts{"tiny": a.Tiny, "small": a.Small, "normal": a.Normal, "huge": a.Huge} {
			allocations[kind] += n.Allocations
			frees[kind] += n.Frees
		}
	}
	send(c.liveBuffers, prometheus.GaugeValue, m.LiveBuffers)
	send(c.live, prometheus.GaugeValue, m.LiveBytes)
	send(c.cached, prometheus.GaugeValue, m.CachedBytes)
	send(c.transfer, prometheus.GaugeValue, m.TransferBytes)
	send(c.reserved, prometheus.GaugeValue, m.ReservedBytes)
	send(c.caches, prometheus.GaugeValue, caches)
	send(c.waiters, prometheus.GaugeValue, m.Waiters)
	send(c.refusals, prometheus.CounterValue, m.Refusals)
	for list, n := range chunks {
		send(c.chunks, prometheus.GaugeValue, n, list)
	}
	for kind := range allocations {
		send(c.allocations, prometheus.CounterValue, allocations[kind], kind)
		send(c.frees, prometheus.CounterValue, frees[kind], kind)
	}
}
