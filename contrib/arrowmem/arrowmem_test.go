package arrowmem_test

import (
	"bytes"
	"runtime"
	"strconv"
	"testing"
	"time"
	"unsafe"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"
	"github.com/apache/arrow-go/v18/arrow/memory"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/contrib/arrowmem"
	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

func TestAlignedAndZeroed(t *testing.T) {
	a := bytebuf.NewTestAllocator(t)
	for _, mem := range []memory.Allocator{arrowmem.New(a), arrowmem.New(earlier{a}), arrowmem.NewWithFallback(a), arrowmem.NewWithFallback(earlier{a})} {
		checkAlignedAndZeroed(t, mem)
	}
}

// earlier is an allocator whose slices have only the methods of an earlier release.
type earlier struct{ *bytebuf.PooledAllocator }

func (a earlier) DirectSlices() arrowmem.TrySlicePool {
	return struct{ arrowmem.TrySlicePool }{a.PooledAllocator.DirectSlices()}
}

func checkAlignedAndZeroed(t *testing.T, mem memory.Allocator) {
	for range 3 { // later rounds get dirty memory
		var b []byte
		for _, size := range []int{1, 64, 40, 60, 65, 100, 5000, 4200, 5100, 17 << 20, 16<<20 + 100, 21 << 20, 3, 0, 80} {
			kept := min(len(b), size)
			b = mem.Reallocate(size, b)
			require.Len(t, b, size)
			assert.Equal(t, kept, bytes.Count(b[:kept], []byte{0xff}))
			assert.Equal(t, size-kept, bytes.Count(b[kept:], []byte{0}))
			if size > 0 {
				assert.Zero(t, uintptr(unsafe.Pointer(&b[0]))%64)
			}
			memory.Set(b, 0xff)
		}
		mem.Free(b)
	}
	mem.Free(nil)
	mem.Free(mem.Allocate(0))
}

func TestFailuresLeaveThePoolIntact(t *testing.T) {
	a, err := bytebuf.NewPooledAllocator(bytebuf.Config{MaxDirectBytes: bytebuf.ChunkSize})
	require.NoError(t, err)
	mem := arrowmem.New(a)
	b := mem.Allocate(8)
	for want, call := range map[error]func(){
		bytebuf.ErrOutOfRange:  func() { mem.Allocate(-1) },
		bytebuf.ErrOutOfMemory: func() { mem.Reallocate(bytebuf.ChunkSize, b) },
		bytebuf.ErrForeign:     func() { mem.Reallocate(100, make([]byte, 8)) },
	} {
		func() {
			defer func() { assert.ErrorIs(t, recover().(error), want) }()
			call()
		}()
	}
	mem.Free(b)
	assert.NoError(t, a.Close())
}

func TestFreeFromAFinalizer(t *testing.T) {
	a := bytebuf.NewTestAllocator(t)
	buffer := memory.NewResizableBuffer(arrowmem.New(a))
	buffer.Resize(1000)
	require.Equal(t, int64(1), a.Stats().Direct.LiveBuffers)
	runtime.SetFinalizer(buffer, (*memory.Buffer).Release)
	require.Eventually(t, func() bool { runtime.GC(); return a.Stats().Direct.LiveBuffers == 0 }, time.Minute, time.Millisecond)
}

func TestBuildersAndIPC(t *testing.T) {
	a := bytebuf.NewTestAllocator(t)
	mem := memory.NewCheckedAllocator(arrowmem.New(a))
	defer mem.AssertSize(t, 0)

	schema := arrow.NewSchema([]arrow.Field{
		{Name: "id", Type: arrow.PrimitiveTypes.Int64, Nullable: true},
		{Name: "name", Type: arrow.BinaryTypes.String},
	}, nil)
	builder := array.NewRecordBuilder(mem, schema)
	defer builder.Release()
	for i := range 50_000 {
		builder.Field(0).(*array.Int64Builder).AppendValues([]int64{int64(i)}, []bool{i%7 != 0})
		builder.Field(1).(*array.StringBuilder).Append("row " + strconv.Itoa(i))
	}
	record := builder.NewRecordBatch()
	defer record.Release()
	assert.Equal(t, 7143, record.Column(0).NullN())
	assert.Greater(t, a.Stats().Direct.LiveBytes, int64(8*50_000))

	var stream bytes.Buffer
	w := ipc.NewWriter(&stream, ipc.WithSchema(schema), ipc.WithAllocator(mem), ipc.WithLZ4())
	require.NoError(t, w.Write(record))
	require.NoError(t, w.Close())
	r, err := ipc.NewReader(&stream, ipc.WithAllocator(mem))
	require.NoError(t, err)
	defer r.Release()
	require.True(t, r.Next())
	assert.True(t, array.RecordEqual(record, r.RecordBatch()))
}
