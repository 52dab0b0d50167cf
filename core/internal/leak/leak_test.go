package leak

import (
	"runtime"
	"runtime/pprof"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/core/internal/callsite"
	"github.com/bufsmith/bufsmith/core/internal/proxy"
)

func init() { proxy.SwitchOff() }

func TestOneReportForEachStack(t *testing.T) {
	var reports []Report
	var reporter Reporter = func(r Report) { reports = append(reports, r) }
	d := NewDetector(Paranoid, &reporter, nil, callsite.Finder{})
	var records []*Record
	for capacity := range 3 {
		r := d.NewRecord()
		r.Begin(Beginning{Stack: callsite.Capture(), Sample: d.Count(), Kind: "buffer", Capacity: capacity})
		records = append(records, r)
	}
	assert.Equal(t, 3, pprof.Lookup(ProfileName).Count())
	for range 2 * maxHistory {
		records[1].Note("Touch", "hint")
	}
	records[0].End()
	for _, r := range records {
		r.Collect()
	}
	require.Len(t, reports, 1)
	assert.Contains(t, reports[0].Site, "leak_test.go")
	assert.Equal(t, []int{1, maxHistory}, []int{reports[0].Capacity, len(reports[0].History)})
	reports[0].Count, reports[0].Collected = 2, 2
	assert.Equal(t, reports, d.Unreleased())
	records[1].End()
	records[2].End()
	runtime.KeepAlive(&reporter)
}

func TestFallbackOnceTheReporterIsGone(t *testing.T) {
	fellBack := false
	d := NewDetector(Sampled, new(Reporter), func(Report) { fellBack = true }, callsite.Finder{})
	runtime.GC()
	(*d.Sample(1).to)(Report{})
	assert.True(t, fellBack)
	assert.False(t, d.Sample(0).Wanted())
}

func TestCountFollowsTheLevel(t *testing.T) {
	for level, want := range map[Level][2]int{Disabled: {0, 0}, Sampled: {1, 20}, Paranoid: {1000, 1000}} {
		d, wanted := NewDetector(level, nil, nil, callsite.Finder{}), 0
		for range 1000 {
			if d.Count().Wanted() {
				wanted++
			}
		}
		assert.True(t, want[0] <= wanted && wanted <= want[1], "level %d wants %d", level, wanted)
	}
}

func TestSamplerFollowsThePace(t *testing.T) {
	s, now := Sampler{period: minPeriod}, time.Now()
	at := func(each time.Duration) int {
		for range 100 {
			now = now.Add(time.Duration(s.period) * each)
			s.adapt(now)
		}
		return s.period
	}
	assert.Equal(t, maxPeriod, at(time.Nanosecond))
	assert.Equal(t, int(sampleGap/100), at(100*time.Nanosecond))
	assert.Equal(t, minPeriod, at(10*time.Millisecond))
}
