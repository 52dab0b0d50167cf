package leak

import (
	"math"
	"math/rand/v2"
	"time"
)

// A Sampler picks the allocations that the leak detector watches.
//
// Watching one costs from a hundred cache hits to over a thousand, so no fixed rate suits both
// a tight loop and a server that allocates a hundred buffers a second. The period
// therefore follows the pace of allocation, to keep samples about sampleGap apart.
type Sampler struct {
	level  Level
	period int
	until  int // allocations up to and including the next sample
	last   time.Time
}

const (
	minPeriod = 128
	maxPeriod = 1 << 20
	sampleGap = 50 * time.Millisecond
)

// NewSampler returns a sampler for one goroutine at a time.
func NewSampler(level Level) Sampler {
	s := Sampler{level: level, period: minPeriod}
	s.schedule()
	return s
}

// Until returns the number of allocations up to and including the next sample.
func (s *Sampler) Until() int { return s.until }

// Advance counts n ≤ s.Until() allocations and reports whether the last is sampled.
func (s *Sampler) Advance(n int) bool {
	if s.until -= n; s.until > 0 {
		return false
	}
	if s.level == Sampled || s.level == Advanced {
		s.adapt(time.Now())
	}
	s.schedule()
	return s.level != Disabled
}

// adapt sets the period after a sample. It thins out gradually, so a short burst is
// still sampled, and recovers at once.
func (s *Sampler) adapt(now time.Time) {
	gap := max(now.Sub(s.last).Abs(), sampleGap/2) // a synctest bubble has a clock of its own
	s.period = min(max(int(int64(s.period)*int64(sampleGap)/int64(gap)), minPeriod), maxPeriod)
	s.last = now
}

func (s *Sampler) schedule() {
	switch s.level {
	case Disabled:
		s.until = math.MaxInt32
	case Paranoid:
		s.until = 1
	default:
		// A fixed stride could keep missing one of the allocations in a loop.
		s.until = s.period/2 + rand.N(s.period)
	}
}
