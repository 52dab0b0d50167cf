package main

import (
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/core"
	"github.com/bufsmith/bufsmith/internal/sizetable"
)

func TestFitRemovesMostWaste(t *testing.T) {
	f := fitClasses(core.NewGeometry(8192, 11, core.Runs), []sizetable.Row{{Size: 1024, Count: 900}, {Size: 4100, Count: 500}, {Size: 70_000, Count: 50}, {Size: 1 << 30, Count: 1}})
	assert.Equal(t, []int{4112, 70656}, f.added)
	assert.Greater(t, f.before/f.asked, 0.15)
	assert.Less(t, f.after/f.asked, 0.015)
}

func TestFitLeavesNoSizeWorseOff(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		pageSize, order := 4096<<r.IntN(5), r.IntN(15)
		var table []sizetable.Row
		for size := 0; len(table) < 12; {
			size += 1 + r.IntN(size+200)
			table = append(table, sizetable.Row{Size: size, Count: 1 + r.Int64N(1<<30/int64(size))})
		}
		plain := fitClasses(core.NewGeometry(pageSize, order, core.Runs), nil)
		f := fitClasses(core.NewGeometry(pageSize, order, core.Runs), table)
		require.Subset(t, f.Classes, plain.Classes)
		require.True(t, slices.IsSortedFunc(f.Classes, func(a, b core.SizeClass) int { return a.Size - b.Size }))
		for _, c := range f.Classes {
			require.Equal(t, roundToStep(c.Size), c.Size)
			require.LessOrEqual(t, c.Pages, 1<<order)
			require.LessOrEqual(t, f.cost(c), f.cost(plain.Classes[classIndex(plain.Classes, c.Size)]))
			require.True(t, c.Size%64 == 0 || c.Size/64*64 <= f.below(c.Size), "%d serves a multiple of 64", c.Size)
		}
	}
}

func TestSizesFlag(t *testing.T) {
	dir := t.TempDir()
	write(t, dir, "a.tsv", "16639\t90\n1024\t7\n")
	write(t, dir, "b.csv", "Sizes\r\nsize;count\r\n1024;7\r\n16639;90\r\n")
	write(t, dir, "bad.csv", "1024;7\n16.639;90\n")
	flags := func(table string, more ...string) []string {
		return append([]string{"-out", filepath.Join(dir, "buf"), "-sizes", filepath.Join(dir, table)}, more...)
	}
	for _, c := range []struct {
		args   []string
		status int
		output string
	}{
		{flags("bad.csv"), 2, "bad.csv: line 2"},
		{flags("none"), 2, "-sizes"},
		{flags("a.tsv", "-layout", "buddy"), 2, "-layout runs"},
		{flags("a.tsv"), 0, "added classes of 16640 bytes"},
		{flags("b.csv", "-check"), 0, "23.0% before"},
		{flags("", "-check")[:2:2], 0, ""},
		{flags("a.tsv", "-check"), 1, "stale"},
	} {
		status, output := gen(c.args...)
		assert.Equal(t, c.status, status, c.args)
		assert.Contains(t, output, c.output)
	}
}
