package layout

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

// pages is the naive twin of a layout: true for each page in use.
type pages []bool

func (p pages) leftmostAligned(n int) int {
	for first := 0; first < len(p); first += n {
		if !slices.Contains(p[first:first+n], true) {
			return first
		}
	}
	return -1
}

func (p pages) bestFit(n int) int {
	best, bestLen := -1, len(p)+1
	for first := 0; first < len(p); first++ {
		end := first
		for end < len(p) && !p[end] {
			end++
		}
		if end-first >= n && end-first < bestLen {
			best, bestLen = first, end-first
		}
		first = end
	}
	return best
}

func (p pages) set(first, n int, used bool) { copy(p[first:], slices.Repeat(pages{used}, n)) }

var orders = []int{0, 1, 2, 3, 5, 7, 14}

func compare(t *testing.T, l Layout, order int, size func(*rand.Rand) int, place func(pages, int) int) {
	r, twin := rand.New(rand.NewPCG(1, uint64(order))), make(pages, 1<<order)
	var out [][2]int
	for range 3000 >> (order / 4) {
		n := size(r)
		want := place(twin, n)
		require.Equal(t, want >= 0, n <= l.Largest())
		if want >= 0 && (len(out) == 0 || r.IntN(5) < 3) {
			require.Equal(t, want, l.Alloc(n))
			twin.set(want, n, true)
			out = append(out, [2]int{want, n})
		} else {
			i := r.IntN(len(out))
			l.Free(out[i][0], out[i][1])
			twin.set(out[i][0], out[i][1], false)
			out = slices.Delete(out, i, i+1)
		}
		got := slices.Repeat(pages{true}, len(twin))
		for first, n := range l.FreeRuns() {
			got.set(first, n, false)
		}
		require.True(t, slices.Equal(twin, got))
	}
}

func TestBuddy(t *testing.T) {
	for _, order := range orders {
		compare(t, NewBuddy(order), order, func(r *rand.Rand) int { return 1 << r.IntN(1+r.IntN(order+1)) }, pages.leftmostAligned)
	}
}

func TestRuns(t *testing.T) {
	for _, order := range orders {
		compare(t, NewRuns(order), order, func(r *rand.Rand) int { return 1 + r.IntN(1<<r.IntN(order+1)) }, pages.bestFit)
	}
}
