package osmem

import (
	"bytes"
	"math"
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
