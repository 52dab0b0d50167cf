package arrowmem_test

import (
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/memory"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/contrib/arrowmem"
	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

func resident(t *testing.T) int {
	text, err := os.ReadFile("/proc/self/statm")
	require.NoError(t, err)
	pages, err := strconv.Atoi(strings.Fields(string(text))[1])
	require.NoError(t, err)
	return pages * os.Getpagesize()
}

func TestUnwrittenMemoryIsNotResident(t *testing.T) {
	mem, before := arrowmem.New(bytebuf.NewTestAllocator(t)), resident(t)
	b := mem.Allocate(512 << 20)
	b[0] = 1
	b = mem.Reallocate(600<<20, b)
	assert.Less(t, resident(t)-before, 32<<20)
	mem.Free(b)
}

func TestSmallStepsSeldomCopy(t *testing.T) {
	b := memory.NewResizableBuffer(arrowmem.New(bytebuf.NewTestAllocator(t)))
	defer b.Release()
	starts := make(map[*byte]bool)
	for i := range 200 {
		b.ResizeNoShrink(20<<20 + 64*i)
		starts[&b.Bytes()[0]] = true
	}
	assert.LessOrEqual(t, len(starts), 2)
}

func TestAColumnPastOneGibibyte(t *testing.T) {
	if strconv.IntSize == 32 || testing.Short() {
		t.Skip("needs 2 GiB of addresses, and writes half of them")
	}
	builder := array.NewStringBuilder(arrowmem.New(bytebuf.NewTestAllocator(t)))
	defer builder.Release()
	row := strings.Repeat("x", 1<<20)
	for range 1025 {
		builder.Append(row)
	}
	column := builder.NewStringArray()
	defer column.Release()
	assert.Equal(t, []string{row, row}, []string{column.Value(0), column.Value(1024)})
}
