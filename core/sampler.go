package core

import (
	"math"
	"math/rand/v2"
	"time"
)

// A sampler picks the allocations that the leak detector watches.
//
// Watching one costs from a hundred cache hits to over a thousand, so no fixed rate suits both
// a tight loop and a server that allocates a hundred buffers a second. The period
// therefore follows the pace of allocation, to keep samples about sampleGap apart.
type sampler struct {
	level  LeakLevel
	period int
	until  int // allocations up to and including the next sample
	last   time.Time
}

const (
	minPeriod = 128
	maxPeriod = 1 << 20
	sampleGap = 5 * time.Millisecond
)

func (d *detector) newSampler() sampler {
	s := sampler{level: d.level, period: minPeriod}
	s.schedule()
	return s
}

// advance counts n ≤ s.until allocations and reports whether the last is sampled.
func (s *sampler) advance(n int) bool {
	if s.until -= n; s.until > 0 {
		return false
	}
	if s.level == LeakSampled || s.level == LeakAdvanced {
		s.adapt(time.Now())
	}
	s.schedule()
	return s.level != LeakDisabled
}

// adapt sets the period after a sample. It thins out gradually, so a short burst is
// still sampled, and recovers at once.
func (s *sampler) adapt(now time.Time) {
	gap := max(now.Sub(s.last).Abs(), sampleGap/2) // a synctest bubble has a clock of its own
	s.period = min(max(int(int64(s.period)*int64(sampleGap)/int64(gap)), minPeriod), maxPeriod)
	s.last = now
}

func (s *sampler) schedule() {
	switch s.level {
	case LeakDisabled:
		s.until = math.MaxInt32
	case LeakParanoid:
		s.until = 1
	default:
		// A fixed stride could keep missing one of the allocations in a loop.
		s.until = s.period/2 + rand.N(s.period)
	}
}

// sampleUncached counts an allocation that has no cache to count in, and reports
// whether it is sampled.
func (d *detector) sampleUncached() bool {
	if d.level == LeakDisabled || d.level == LeakParanoid {
		return d.level == LeakParanoid
	}
	if d.uncached.Add(-1) != 0 {
		return false
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.sampler.advance(d.sampler.until)
	d.uncached.Store(int64(d.sampler.until))
	return true
}
