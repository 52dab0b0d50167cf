package promstats_test

import (
	"bytes"
	"reflect"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/testutil"
	"github.com/prometheus/common/expfmt"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/contrib/promstats"
	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

func TestCollector(t *testing.T) {
	a := bytebuf.NewTestAllocator(t)
	b, err := a.DirectBuffer(1000)
	require.NoError(t, err)
	defer b.Release()
	c := promstats.New(a, nil)

	problems, err := testutil.CollectAndLint(c)
	require.NoError(t, err)
	assert.Empty(t, problems)
	assert.NoError(t, testutil.CollectAndCompare(c, strings.NewReader(`
# HELP bytebuf_live_bytes Size of the slots that users hold.
# TYPE bytebuf_live_bytes gauge
bytebuf_live_bytes{memory="direct"} 1024
bytebuf_live_bytes{memory="heap"} 0
`), "bytebuf_live_bytes"))
	assert.Equal(t, 2*(10+7+4+4), testutil.CollectAndCount(c))

	now, err := testutil.CollectAndFormat(c, expfmt.TypeTextPlain, "bytebuf_chunks", "bytebuf_caches", "bytebuf_arena_allocations_total", "bytebuf_spare_bytes")
	require.NoError(t, err)
	earlier := promstats.New(struct{ promstats.Allocator }{a}, nil)
	assert.Equal(t, 2*(9+7+4+4), testutil.CollectAndCount(earlier))
	assert.NoError(t, testutil.CollectAndCompare(earlier, bytes.NewReader(now), "bytebuf_chunks", "bytebuf_caches", "bytebuf_arena_allocations_total", "bytebuf_spare_bytes"))
}

// numbered is an allocator in which each field of Usage has another value.
type numbered struct{ *bytebuf.PooledAllocator }

func (numbered) Stats() bytebuf.Stats { panic("a scrape lists the whole store") }

func (numbered) Usage() (u bytebuf.Usage) {
	for i, fields := 0, reflect.ValueOf(&u.Direct).Elem(); i < fields.NumField(); i++ {
		fields.Field(i).SetInt(int64(1000 + i))
	}
	return u
}

func TestEveryFieldOfUsageIsExported(t *testing.T) {
	r := prometheus.NewPedanticRegistry()
	require.NoError(t, r.Register(promstats.New(numbered{bytebuf.NewTestAllocator(t)}, nil)))
	families, err := r.Gather()
	require.NoError(t, err)
	names := make(map[int]string)
	for _, family := range families {
		for _, m := range family.GetMetric() {
			names[int(m.GetGauge().GetValue()+m.GetCounter().GetValue())] = strings.ReplaceAll(family.GetName(), "_", "")
		}
	}
	for field := range reflect.TypeFor[bytebuf.MemoryUsage]().Fields() {
		assert.Contains(t, names[1000+field.Index[0]], strings.ToLower(field.Name))
	}
}

func TestSeveralAllocatorsInOneRegistry(t *testing.T) {
	unpooled, err := bytebuf.NewUnpooledAllocator(bytebuf.Config{})
	require.NoError(t, err)
	r := prometheus.NewPedanticRegistry()
	require.NoError(t, r.Register(promstats.New(bytebuf.NewTestAllocator(t), prometheus.Labels{"pool": "a"})))
	require.NoError(t, r.Register(promstats.New(unpooled, prometheus.Labels{"pool": "b"})))
	n, err := testutil.GatherAndCount(r, "bytebuf_reserved_bytes")
	require.NoError(t, err)
	assert.Equal(t, 4, n)
	assert.Error(t, r.Register(promstats.New(unpooled, prometheus.Labels{"memory": "clash"})))
}
