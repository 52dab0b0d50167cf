package osmem

import (
	"bytes"
	"math"
	"math/rand/v2"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestMapAligns(t *testing.T) {
	for _, align := range []int{0, 16, 4096, 1 << 20} {
		mem, mapping, err := Map(100, align)
		require.NoError(t, err)
		assert.Zero(t, padding(mem, max(align, minAlign)))
		assert.Equal(t, make([]byte, 100), mem[:cap(mem)])
		Unmap(mapping)
	}
}

func TestPurgeTakesWholePagesOnly(t *testing.T) {
	mem, mapping, err := Map(3*pageSize, pageSize)
	require.NoError(t, err)
	defer Unmap(mapping)
	ones := bytes.Repeat([]byte{1}, pageSize)
	copy(mem, bytes.Repeat(ones, 3))
	Purge(mem[1:2])
	Purge(mem[1 : len(mem)-1])
	assert.Equal(t, ones, mem[:pageSize])
	assert.Equal(t, ones, mem[2*pageSize:])
	if Mapped && runtime.GOOS != "windows" {
		assert.Equal(t, make([]byte, pageSize), mem[pageSize:2*pageSize])
	}
}

func TestRefusal(t *testing.T) {
	_, _, err := Map(math.MaxInt, 1<<20)
	require.Error(t, err)
	if Mapped && math.MaxInt > math.MaxInt32 {
		_, _, err = Map(math.MaxInt/2, 0)
		require.Error(t, err)
	}
}

func TestZeroClearsEveryPattern(t *testing.T) {
	const size = 3 << 20
	random := rand.New(rand.NewPCG(1, 1))
	mem, mapping, err := Map(size, 0)
	require.NoError(t, err)
	defer Unmap(mapping)
	for _, purge := range []func([]byte) bool{nil, func(p []byte) bool { return PurgeZeroes && Purge(p) }} {
		for range 20 {
			from := 1 + random.IntN(3*pageSize)
			to := from + random.IntN((size-from-1)>>random.IntN(12))
			for range 1 << random.IntN(10) {
				mem[from+random.IntN(to-from+1)] = 1
			}
			mem[from-1], mem[to] = 1, 1
			Zero(mem[from:to], purge)
			require.Equal(t, 2, size-bytes.Count(mem, []byte{0}), "only the two neighbours are left")
			mem[from-1], mem[to] = 0, 0
		}
	}
}

func TestMakeGivesZerosOnUsedMemory(t *testing.T) {
	for _, size := range []int{100, 5000, 1<<20 + 1} {
		for range 5 {
			mem := Make(size)
			require.Equal(t, size, bytes.Count(mem, []byte{0}))
			copy(mem, bytes.Repeat([]byte{1}, size))
			runtime.GC()
		}
	}
}

func TestRemapKeepsTheBytesOrChangesNothing(t *testing.T) {
	const size = 2<<20 + 100
	_, mapping, err := Map(size, 0)
	require.NoError(t, err)
	defer Unmap(mapping)
	mapping[0], mapping[size-1] = 1, 2
	if math.MaxInt > math.MaxInt32 {
		require.Nil(t, Remap(mapping, math.MaxInt/2))
		require.Equal(t, []byte{1, 2}, []byte{mapping[0], mapping[size-1]})
	}
	grown := Remap(mapping, 2*size)
	if grown == nil {
		t.Skip("this system does not move pages")
	}
	defer Unmap(grown)
	assert.Equal(t, []byte{1, 2, 0, 0}, []byte{grown[0], grown[size-1], grown[2*size-1], mapping[0]})
}
