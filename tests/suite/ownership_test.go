package suite

import (
	"io"
	"math/bits"
	"sync"
	"sync/atomic"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// uses calls every method of b that needs it live.
func uses(b buf) []func() {
	calls := []func(){
		b.Retain, b.Clear, b.MarkReaderIndex, b.MarkWriterIndex, b.DiscardReadBytes, b.DiscardSomeReadBytes,
		func() { b.Release() }, func() { b.Touch("") }, func() { b.Bytes() },
		func() { b.GetBytes(0, nil) }, func() { b.SetBytes(0, nil) }, func() { b.SetZero(0, 0) },
		func() { b.IndexByte(0) }, func() { b.Index(nil) }, func() { b.GetBool(0) }, func() { b.SetBool(0, true) },
		func() { bytebuf.RetainedSlice(b, 0, 0) }, func() { bytebuf.RetainedDuplicate(b) }, //bytebuf:ignore the call is meant to fail
		func() { bytebuf.AvailableBuffer(b) }, func() { bytebuf.SetFrom(b, 0, b, 0, 0) },
	}
	for _, f := range []func() int{
		b.Capacity, b.MaxCapacity, b.ReaderIndex, b.WriterIndex, b.ReadableBytes, b.WritableBytes, b.MaxWritableBytes, b.MaxFastWritableBytes,
	} {
		calls = append(calls, func() { f() })
	}
	for _, f := range []func() bool{b.IsDirect, b.IsReadable, b.IsWritable} {
		calls = append(calls, func() { f() })
	}
	for _, f := range []func(int) error{
		b.SetCapacity, b.SetMaxCapacity, b.EnsureWritable, b.SetReaderIndex, b.SetWriterIndex, b.Skip, b.Commit, b.WriteZero,
		func(int) error { return b.ResetReaderIndex() }, func(int) error { return b.ResetWriterIndex() },
		func(int) error { return b.SetIndex(0, 0) }, func(int) error { return b.ReadFull(nil) },
		func(int) error { return second(b.Peek(0)) }, func(int) error { return second(b.Next(0)) },
		func(int) error { return second(b.Reserve(0)) }, func(int) error { return second(b.Read(nil)) },
		func(int) error { return second(b.Write(nil)) }, func(int) error { return second(b.WriteString("")) },
		func(int) error { return second(b.ReadAt(nil, 0)) }, func(int) error { return second(b.ReadFrom(nil)) },
		func(int) error { return second(b.WriteTo(io.Discard)) }, func(int) error { return second(b.ReadVarint()) },
		func(int) error { return b.WriteVarint(0) }, func(int) error { return second(bytebuf.Copy(b)) },
		func(int) error { return second(bytebuf.ReadRetainedSlice(b, 0)) }, func(int) error { return bytebuf.WriteFrom(b, b, 0) },
		func(int) error { return second(bytebuf.ReadSome(b, nil, 0)) }, func(int) error { return bytebuf.Open(b).Close() },
	} {
		calls = append(calls, func() { _ = f(0) })
	}
	for _, n := range numbers {
		calls = append(calls, func() { n.get(b, 0) }, func() { n.set(b, 0, 0) }, func() { _, _ = n.read(b) }, func() { _ = n.write(b, 0) })
	}
	return calls
}

func (f fixture) requireReleased(b buf) {
	f.Helper()
	for i, use := range uses(b) {
		require.ErrorIs(f, caught(use), bytebuf.ErrReleased, "use %d", i)
	}
	assert.Zero(f, b.RefCnt())
	assert.Equal(f, f.name+"ByteBuf(released)", b.String())
}

func TestUseAfterRelease(t *testing.T) {
	forEach(t, allKinds, func(f fixture) {
		b := f.take(32, "0123456789abcdef")
		b.Retain()
		assert.Equal(f, 2, b.RefCnt())
		assert.False(f, b.Release())
		assert.Equal(f, byte('0'), b.GetByte(0))
		assert.True(f, b.Release())
		f.requireReleased(b)
	})
}

func TestStaleHandle(t *testing.T) {
	forEach(t, allKinds, func(f fixture) {
		if f.unsafe && f.kind.pooled && !raceBuild && !debugBuild {
			f.Skip("an Unsafe handle cannot tell once its header is reused")
		}
		stale := f.take(32, "0123456789abcdef")
		stale.Release()
		b := f.buffer(32, "someone else's bytes")
		before := stateOf(b)
		f.requireReleased(stale)
		assert.Equal(f, before, stateOf(b))
		assert.Equal(f, 1, b.RefCnt())
	})
}

func TestZeroHandle(t *testing.T) {
	for _, b := range []buf{
		bytebuf.PooledHeapByteBuf{}, bytebuf.PooledUnsafeHeapByteBuf{}, bytebuf.PooledDirectByteBuf{}, bytebuf.PooledUnsafeDirectByteBuf{},
		bytebuf.UnpooledHeapByteBuf{}, bytebuf.UnpooledUnsafeHeapByteBuf{}, bytebuf.UnpooledDirectByteBuf{}, bytebuf.UnpooledUnsafeDirectByteBuf{},
		new(bytebuf.CompositeByteBuf),
	} {
		assert.Zero(t, b.RefCnt())
		assert.Contains(t, b.String(), "released")
		require.ErrorIs(t, caught(func() { b.Release() }), bytebuf.ErrReleased)
		for _, use := range uses(b) {
			assert.Panics(t, use)
		}
	}
}

func TestPanicKeepsItsCauseAfterADeferredRelease(t *testing.T) {
	a := newPooled(t, bytebuf.Config{})
	err := caught(func() {
		b := must(a.HeapBuffer(4))
		defer b.Release()
		b.GetUint32(1)
	})
	assert.EqualError(t, err, "bytebuf: out of range: 4 bytes at index 1, with capacity 4")
}

func TestRetainRacesWithTheLastRelease(t *testing.T) {
	forEach(t, allKinds, func(f fixture) {
		if f.unsafe {
			f.Skip("only Safe handles promise this")
		}
		for range 500 {
			b := f.take(16, "")
			var freed atomic.Int32
			release := func() {
				if b.Release() {
					freed.Add(1)
				}
			}
			var wg sync.WaitGroup
			wg.Go(func() {
				if err := caught(b.Retain); err == nil {
					release()
				} else {
					assert.ErrorIs(f, err, bytebuf.ErrReleased)
				}
			})
			wg.Go(release)
			wg.Wait()
			require.Equal(f, int32(1), freed.Load())
			require.Zero(f, b.RefCnt())
		}
	})
}

func TestSharedCount(t *testing.T) {
	forEach(t, allKinds, func(f fixture) {
		b := f.take(16, "x")
		var freed atomic.Int32
		var wg sync.WaitGroup
		for range 7 {
			b.Retain()
		}
		for range 8 {
			wg.Go(func() {
				for range 200 {
					b.Retain()
					assert.Equal(f, byte('x'), b.GetByte(0))
					assert.False(f, b.Release())
				}
				if b.Release() {
					freed.Add(1)
				}
			})
		}
		wg.Wait()
		assert.Equal(f, int32(1), freed.Load())
	})
}

func TestUnsafeHandles(t *testing.T) {
	b := must(newPooled(t, bytebuf.Config{}).UnsafeDirectBuffer(8))
	assert.Equal(t, bits.UintSize, 8*int(unsafe.Sizeof(b)))
	b.SetByte(3, 42)
	got := *(*byte)(unsafe.Add(b.MemoryAddress(), 3))
	assert.Equal(t, byte(42), got)
	b.Release()
	require.ErrorIs(t, caught(func() { b.MemoryAddress() }), bytebuf.ErrReleased)
}
