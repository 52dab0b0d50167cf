package sizeclass

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestClassesOfEveryGeometry(t *testing.T) {
	for _, buddy := range []bool{false, true} {
		for shift := 12; shift <= 30; shift++ {
			for order := range min(14, 30-shift) + 1 {
				g := New(1<<shift, order, buddy)
				require.LessOrEqual(t, len(g.Classes), 100)
				for _, c := range g.Classes {
					run := c.Pages * g.PageSize
					require.True(t, c.Size <= run && run <= g.ChunkSize() && (c.Kind != Normal || c.Size == run), "%+v", c)
					require.True(t, buddy || order < 3 || run%c.Size == 0, "%+v wastes part of a subpage", c)
				}
			}
		}
	}
}

func TestMapAgainstASearch(t *testing.T) {
	for _, buddy := range []bool{false, true} {
		for _, g := range []Geometry{New(4096, 0, buddy), New(8192, 11, buddy), New(1<<16, 14, buddy)} {
			for _, align := range []int{1, 64, g.PageSize} {
				var m Map
				m.Init(g.Classes, align)
				for _, c := range g.Classes {
					for _, size := range []int{0, c.Size - 1, c.Size, min(c.Size+1, g.ChunkSize()), c.Size - c.Size/3} {
						want := slices.IndexFunc(g.Classes, func(c Class) bool { return c.Size >= size && c.Size%align == 0 })
						require.Equal(t, want, int(m.Of(size)), "size %d, alignment %d", size, align)
					}
				}
				for _, size := range []int{-1, math.MinInt, g.ChunkSize() + 1, math.MaxInt32, math.MaxInt} {
					require.Equal(t, uint8(None), m.Of(size), "size %d", size)
				}
			}
		}
	}
}
