package cache

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"sync"
)

// A sizeProfile is a sample of the sizes that a set is asked for. It starts with every one, and thins
// out as it fills. Each sample counts for as many requests as lie between two, on average.
type sizeProfile struct {
	mu      sync.Mutex
	samples int
	counts  map[int]int64
}

const (
	samplesPerPeriod = 512 // before the period doubles
	maxPeriodBits    = 11
	maxExactSizes    = 4096 // beyond these, a new size is rounded up to seven significant bits
)

// record notes a sample, unless size is not positive. It returns the period for the next, and how
// many allocations away that is.
func (p *sizeProfile) record(size, weight int) (period, until int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if size = min(size, math.MaxInt32); size > 0 { // a table of sizes has none that is larger
		if p.counts == nil {
			p.counts = make(map[int]int64)
		}
		if len(p.counts) >= maxExactSizes && p.counts[size] == 0 {
			size = min((size-1)|(1<<max(bits.Len(uint(size))-7, 0)-1), math.MaxInt32-1) + 1
		}
		p.counts[size] += int64(weight)
	}
	p.samples = min(p.samples+1, samplesPerPeriod*maxPeriodBits)
	period = 1 << (p.samples / samplesPerPeriod)
	return period, 1 + rand.N(2*period-1) // a fixed stride could keep missing one size in a loop
}

// AddSizes adds to counts an estimate of how often each size has been asked for.
func (s *Set) AddSizes(counts map[int]int64) {
	s.sizes.mu.Lock()
	defer s.sizes.mu.Unlock()
	for size, n := range s.sizes.counts {
		counts[size] += n
	}
}
