package arrowmem_test

import (
	"bytes"
	"runtime"
	"strconv"
	"testing"
	"time"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/memory"
	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/pqarrow"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/contrib/arrowmem"
	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// wideTable returns 32 MiB in eight columns.
func wideTable() arrow.Table {
	var fields []arrow.Field
	for i := range 8 {
		fields = append(fields, arrow.Field{Name: strconv.Itoa(i), Type: arrow.PrimitiveTypes.Int64})
	}
	builder := array.NewRecordBuilder(memory.DefaultAllocator, arrow.NewSchema(fields, nil))
	for i := range int64(4 << 20) {
		builder.Field(int(i % 8)).(*array.Int64Builder).Append(i)
	}
	return array.NewTableFromRecords(builder.Schema(), []arrow.RecordBatch{builder.NewRecordBatch()})
}

func TestParallelParquetReadAtTheCap(t *testing.T) {
	want, file := wideTable(), new(bytes.Buffer)
	require.NoError(t, pqarrow.WriteTable(want, file, want.NumRows(), parquet.NewWriterProperties(parquet.WithDictionaryDefault(false)), pqarrow.DefaultWriterProps()))

	a, err := bytebuf.NewPooledAllocator(bytebuf.Config{MaxDirectBytes: bytebuf.ChunkSize})
	require.NoError(t, err)
	mem := arrowmem.NewWithFallback(a)
	got, err := pqarrow.ReadTable(t.Context(), bytes.NewReader(file.Bytes()), parquet.NewReaderProperties(mem), pqarrow.ArrowReadProperties{Parallel: true}, mem)
	require.NoError(t, err)
	for i := range int(want.NumCols()) {
		assert.True(t, array.ChunkedEqual(want.Column(i).Data(), got.Column(i).Data()))
	}
	assert.Positive(t, mem.Fallbacks())
	assert.EqualValues(t, bytebuf.ChunkSize, a.Stats().Direct.ReservedBytes)
	got.Release()
	require.Eventually(t, func() bool { runtime.GC(); return a.Close() == nil }, time.Minute, time.Millisecond)
}

func TestFallbackMovesBothWays(t *testing.T) {
	a, err := bytebuf.NewPooledAllocator(bytebuf.Config{MaxDirectBytes: bytebuf.ChunkSize})
	require.NoError(t, err)
	mem := arrowmem.NewWithFallback(a)
	b := mem.Allocate(2)
	copy(b, "ab")
	for i, size := range []int{2 * bytebuf.ChunkSize, 100} {
		b = mem.Reallocate(size, b)
		assert.Equal(t, "ab\x00", string(b[:3]))
		assert.EqualValues(t, i, a.Stats().Direct.LiveBuffers)
	}
	mem.Free(b)
	assert.EqualValues(t, 1, mem.Fallbacks())
	assert.NoError(t, a.Close())
}

func TestLeakNamesTheCaller(t *testing.T) {
	a := bytebuf.NewTestAllocator(t)
	for _, mem := range []memory.Allocator{arrowmem.New(a), arrowmem.NewWithFallback(a)} {
		b := mem.Allocate(8)
		assert.Contains(t, a.Unreleased()[0].Site, "fallback_test.go:")
		mem.Free(b)
		builder := array.NewInt64Builder(mem)
		builder.Append(1)
		assert.Contains(t, a.Unreleased()[0].Site, "fallback_test.go:")
		builder.Release()
	}
}
