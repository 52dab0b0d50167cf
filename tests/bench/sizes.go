package main

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/bufsmith/bufsmith/internal/sizetable"
)

// A sizeList is a seeded sample of a distribution, drawn before any timing.
type sizeList [1 << 16]int32

func (s *sizeList) at(i int) int { return int(s[uint16(i)]) }

func sample(draw func(*rand.Rand) int) *sizeList {
	s, r := new(sizeList), rand.New(rand.NewPCG(1, 2))
	for i := range s {
		s[i] = int32(draw(r))
	}
	return s
}

func oneSize(size int) *sizeList { return sample(func(*rand.Rand) int { return size }) }

func logUniform(low, high float64) *sizeList {
	return sample(func(r *rand.Rand) int { return int(low * math.Pow(high/low, r.Float64())) })
}

// loadSizes samples a table of sizes, or with no path a synthetic one from 16 B to 16 KiB.
func loadSizes(path string) (*sizeList, error) {
	if path == "" {
		return logUniform(16, 16<<10), nil
	}
	rows, err := sizetable.Read(path)
	if err != nil {
		return nil, err
	}
	return sampleRows(rows), nil
}

func sampleRows(rows []sizetable.Row) *sizeList {
	totals, total := make([]int64, len(rows)), int64(0)
	for i, r := range rows {
		total += r.Count
		totals[i] = total
	}
	return sample(func(r *rand.Rand) int {
		i, _ := slices.BinarySearch(totals, 1+r.Int64N(total))
		return rows[i].Size
	})
}

// dominantSizes is a table with a few sizes that fall just past a class, as a payload and its header do.
const dominantSizes = "100 30\n300 20\n1100 25\n4200 15\n16500 10\n"
