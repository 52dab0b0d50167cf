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
	gap    int // what until was set to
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

// Advance counts n allocations. If that reaches the next sample, it returns how many there have been since the last, and otherwise 0.
func (s *Sampler) Advance(n int) (weight int) {
	if s.until -= n; s.until > 0 {
		return 0
	}
	if s.level == Sampled || s.level == Advanced {
		s.adapt(time.Now())
	}
	if weight = s.gap - s.until; s.level == Disabled {
		weight = 0
	}
	s.schedule()
	return weight
}

// Large is the size from which an allocation that takes new memory is sampled by its bytes. A few of those can be most of a leak, and
// a sampler that only counts would seldom pick one.
const Large = 32 << 10

// AdvanceBytes is Advance for a sampler that is given only large allocations. The weight is still a number of allocations.
func (s *Sampler) AdvanceBytes(size int) (weight float32) {
	const unit = 4096
	n := min(size/unit, 2*maxPeriod)
	return float32(s.Advance(n)) / float32(n)
}

// adapt sets the period after a sample. It thins out gradually, so that no one sample stands for
// much of a burst, and recovers at once.
func (s *Sampler) adapt(now time.Time) {
	gap := max(now.Sub(s.last).Abs(), sampleGap*7/8) // a synctest bubble has a clock of its own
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
	s.gap = s.until
}
