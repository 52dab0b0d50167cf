package suite

import (
	"math/bits"
	"reflect"
	"sync"
	"sync/atomic"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// uses calls every method of b that needs it live, and the functions that take a buffer. It finds the methods by
// reflection, so that a new one is tested too.
func uses(b buf) map[string]func() {
	calls := map[string]func(){
		"RetainedSlice":     func() { bytebuf.RetainedSlice(b, 0, 0) }, //bytebuf:ignore the call is meant to fail
		"RetainedDuplicate": func() { bytebuf.RetainedDuplicate(b) },   //bytebuf:ignore and so is this
		"AvailableBuffer":   func() { bytebuf.AvailableBuffer(b) },
		"SetFrom":           func() { bytebuf.SetFrom(b, 0, b, 0, 0) },
		"Copy":              func() { _ = second(bytebuf.Copy(b)) },
		"ReadRetainedSlice": func() { _ = second(bytebuf.ReadRetainedSlice(b, 0)) },
		"WriteFrom":         func() { _ = bytebuf.WriteFrom(b, b, 0) },
		"ReadSome":          func() { _ = second(bytebuf.ReadSome(b, nil, 0)) },
		"Open":              func() { _ = bytebuf.Open(b).Close() },
	}
	for method, call := range reflect.ValueOf(b).Methods() {
		if method.Name == "RefCnt" || method.Name == "String" { // list here any other that works after a release
			continue
		}
		var args []reflect.Value
		for param := range call.Type().Ins() {
			if args = append(args, reflect.Zero(param)); param.Kind() == reflect.Interface && reflect.TypeOf(b).Implements(param) {
				args[len(args)-1] = reflect.ValueOf(b)
			}
		}
		calls["b."+method.Name] = func() { call.Call(args) }
	}
	return calls
}

func (f fixture) requireReleased(b buf) {
	f.Helper()
	for name, use := range uses(b) {
		require.ErrorIs(f, caught(use), bytebuf.ErrReleased, name)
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
