package bitmap

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestRangesAgainstSingleBits(t *testing.T) {
	const size = 192
	var got, want Bitmap
	for first := range size {
		for n := 1; first+n <= size; n++ {
			got, want = got.Reset(size), want.Reset(size)
			got.SetRange(first, n)
			for i := range n {
				want.Set(first + i)
			}
			require.True(t, slices.Equal(want, got), "%d bits from %d", n, first)
			require.Equal(t, []int{n, n - 1}, []int{got.Count(0, size), got.Count(first, n) - got.Count(first, 1)})
			got.SetRange(0, size)
			got.ClearRange(first, n)
			for w := range got {
				require.Equal(t, ^want[w], got[w])
			}
		}
	}
}

func TestFirstClear(t *testing.T) {
	b := Bitmap{}.Reset(128)
	b.SetRange(0, 128)
	require.Equal(t, 128, b.FirstClear(0))
	for i := 127; i >= 0; i-- {
		b.Clear(i)
		require.False(t, b.Has(i))
		require.Equal(t, []int{i, i}, []int{b.FirstClear(0), b.FirstClear(i)})
	}
}
