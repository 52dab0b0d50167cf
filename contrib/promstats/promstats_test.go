package promstats_test

import (
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/testutil"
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
	assert.Equal(t, 2*(8+7+4+4), testutil.CollectAndCount(c))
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
