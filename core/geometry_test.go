package core

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestSizeClassesOfEveryGeometry(t *testing.T) {
	eachLayout(t, func(t *testing.T, layout string) {
		for shift := 12; shift <= 30; shift++ {
			for order := range min(14, 30-shift) + 1 {
				g := NewGeometry(1<<shift, order, layout)
				require.LessOrEqual(t, len(g.Classes), bare)
				for _, c := range g.Classes {
					run := c.Pages * g.PageSize
					require.True(t, c.Size <= run && run <= g.chunkSize() && (c.Kind != Normal || c.Size == run), "%+v", c)
					require.True(t, layout == Buddy || order < 3 || run%c.Size == 0, "%+v wastes part of a subpage", c)
				}
			}
		}
	})
}

func TestClassMapAgainstASearch(t *testing.T) {
	eachLayout(t, func(t *testing.T, layout string) {
		for _, g := range []Geometry{NewGeometry(4096, 0, layout), NewGeometry(8192, 11, layout), NewGeometry(1<<16, 14, layout)} {
			for _, align := range []int{1, 64, g.PageSize} {
				var m classMap
				m.init(g.Classes, align)
				for _, c := range g.Classes {
					for _, size := range []int{0, c.Size - 1, c.Size, min(c.Size+1, g.chunkSize()), c.Size - c.Size/3} {
						want := slices.IndexFunc(g.Classes, func(c SizeClass) bool { return c.Size >= size && c.Size%align == 0 })
						require.Equal(t, want, int(m.of(size)), "size %d, alignment %d", size, align)
					}
				}
			}
		}
	})
}

func TestAppendingCopiesALinearAmount(t *testing.T) {
	for _, final := range []int{100 << 20, 1 << 30, math.MaxInt32} {
		var copied int64
		for have := 0; have < final; have = Grown(have, have+1, math.MaxInt32) {
			copied += int64(have)
		}
		assert.Less(t, copied, 5*int64(final))
	}
}

func TestSamplerFollowsThePace(t *testing.T) {
	s, now := sampler{period: minPeriod}, time.Now()
	at := func(each time.Duration) int {
		for range 20 {
			now = now.Add(time.Duration(s.period) * each)
			s.adapt(now)
		}
		return s.period
	}
	assert.Equal(t, maxPeriod, at(time.Nanosecond))
	assert.Equal(t, int(sampleGap/100), at(100*time.Nanosecond))
	assert.Equal(t, minPeriod, at(10*time.Millisecond))
}
