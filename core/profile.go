package core

import (
	"fmt"
	"io"
	"maps"
	"math/bits"
	"math/rand/v2"
	"slices"
	"sync"
)

// A sizeProfile is a sample of the sizes that a pool is asked for. It starts with every one, and thins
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
	if size > 0 {
		if p.counts == nil {
			p.counts = make(map[int]int64)
		}
		if len(p.counts) >= maxExactSizes && p.counts[size] == 0 {
			size = min((size-1)|(1<<max(bits.Len(uint(size))-7, 0)-1), MaxCapacity-1) + 1
		}
		p.counts[size] += int64(weight)
	}
	p.samples = min(p.samples+1, samplesPerPeriod*maxPeriodBits)
	period = 1 << (p.samples / samplesPerPeriod)
	return period, 1 + rand.N(2*period-1) // a fixed stride could keep missing one size in a loop
}

// WriteSizeProfile writes a size, a tab and an estimated count on each line, in rising order of size.
func (a *Allocator) WriteSizeProfile(w io.Writer) error {
	counts := make(map[int]int64)
	for _, pool := range a.pools() {
		p := &pool.caches.sizes
		p.mu.Lock()
		for size, n := range p.counts {
			counts[size] += n
		}
		p.mu.Unlock()
	}
	var text []byte
	for _, size := range slices.Sorted(maps.Keys(counts)) {
		text = fmt.Appendf(text, "%d\t%d\n", size, counts[size])
	}
	n, err := w.Write(text)
	if err == nil && n < len(text) {
		return io.ErrShortWrite
	}
	return err
}
