package suite

import (
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

func TestNewBuffer(t *testing.T) {
	forEach(t, allKinds, func(f fixture) {
		b := f.buffer(100, "")
		assert.Equal(f, state{capacity: 100, max: math.MaxInt32}, stateOf(b))
		assert.Equal(f, f.direct, b.IsDirect())
		assert.Equal(f, 1, b.RefCnt())
		assert.False(f, b.IsReadable())
		assert.True(f, b.IsWritable())
		assert.Equal(f, f.name+"ByteBuf(read 0, write 0, capacity 100)", b.String())

		_, err := f.alloc(f.allocators, -1)
		require.ErrorIs(f, err, bytebuf.ErrOutOfRange)
		if math.MaxInt > math.MaxInt32 && !f.composite {
			_, err = f.alloc(f.allocators, math.MaxInt)
			require.ErrorIs(f, err, bytebuf.ErrTooLarge)
		}
	})
}

func TestReusedHeaderStartsFresh(t *testing.T) {
	forEach(t, allKinds, func(f fixture) {
		b := f.take(64, "abc")
		require.NoError(f, b.Skip(1))
		b.MarkReaderIndex()
		b.MarkWriterIndex()
		require.NoError(f, b.SetMaxCapacity(64))
		b.Release()

		b = f.buffer(60, "xy")
		require.NoError(f, b.ResetReaderIndex())
		require.NoError(f, b.ResetWriterIndex())
		assert.Equal(f, state{capacity: 60, max: math.MaxInt32}, stateOf(b))
	})
}

func TestIndexesAndRoom(t *testing.T) {
	forEach(t, allKinds, func(f fixture) {
		b := f.buffer(10, "abcdef")
		require.NoError(f, b.SetMaxCapacity(12))
		require.NoError(f, b.Skip(2))
		assert.Equal(f, []int{4, 4, 6}, []int{b.ReadableBytes(), b.WritableBytes(), b.MaxWritableBytes()})
		if f.kind.pooled {
			assert.Equal(f, 6, b.MaxFastWritableBytes(), "the slot, up to the maximum")
		} else {
			assert.Equal(f, 4, b.MaxFastWritableBytes())
		}

		b.MarkReaderIndex()
		b.MarkWriterIndex()
		b.Clear()
		require.ErrorIs(f, b.ResetReaderIndex(), bytebuf.ErrOutOfRange)
		require.NoError(f, b.ResetWriterIndex())
		require.NoError(f, b.ResetReaderIndex())
		assert.Equal(f, "cdef", string(b.Bytes()))

		require.NoError(f, b.Skip(1))
		b.DiscardSomeReadBytes()
		assert.Equal(f, [2]int{3, 6}, indexes(b), "less than half is read")
		b.DiscardReadBytes()
		assert.Equal(f, state{0, 3, 10, 12, "def"}, stateOf(b))
		require.NoError(f, b.SetIndex(1, 2))
		require.NoError(f, b.ResetReaderIndex())
		require.NoError(f, b.ResetWriterIndex())
		assert.Equal(f, [2]int{0, 3}, indexes(b), "the marks are lowered, not below 0")
	})
}

func second[T any](_ T, err error) error { return err }

func TestRefusedCallsChangeNothing(t *testing.T) {
	forEach(t, allKinds, func(f fixture) {
		b := f.buffer(8, "abcd")
		require.NoError(f, b.Skip(1))
		require.NoError(f, b.SetMaxCapacity(20))
		before := stateOf(b)

		sized := map[string]func(n int) error{
			"SetCapacity":    b.SetCapacity,
			"EnsureWritable": b.EnsureWritable,
			"WriteZero":      b.WriteZero,
			"Reserve":        func(n int) error { return second(b.Reserve(n)) },
		}
		for name, call := range sized {
			for _, n := range []int{21, math.MaxInt32, math.MaxInt - 1, math.MaxInt} {
				require.ErrorIs(f, call(n), bytebuf.ErrTooLarge, "%s(%d)", name, n)
			}
		}
		for name, call := range map[string]func(n int) error{
			"Skip":              b.Skip,
			"Peek":              func(n int) error { return second(b.Peek(n)) },
			"Next":              func(n int) error { return second(b.Next(n)) },
			"ReadRetainedSlice": func(n int) error { return second(bytebuf.ReadRetainedSlice(b, n)) },
		} {
			sized[name] = call
			for _, n := range []int{4, math.MaxInt} {
				require.EqualError(f, call(n), "unexpected EOF", "%s(%d)", name, n)
			}
		}
		for name, call := range map[string]func(n int) error{
			"Commit": b.Commit, "SetReaderIndex": b.SetReaderIndex, "SetWriterIndex": b.SetWriterIndex,
			"SetIndex": func(n int) error { return b.SetIndex(0, n) },
		} {
			sized[name] = call
			for _, n := range []int{9, math.MaxInt} {
				require.ErrorIs(f, call(n), bytebuf.ErrOutOfRange, "%s(%d)", name, n)
			}
		}
		sized["SetMaxCapacity"] = b.SetMaxCapacity
		for name, call := range sized {
			for _, n := range []int{-1, math.MinInt} {
				require.ErrorIs(f, call(n), bytebuf.ErrOutOfRange, "%s(%d)", name, n)
			}
		}
		require.ErrorIs(f, b.SetMaxCapacity(7), bytebuf.ErrOutOfRange)
		require.ErrorIs(f, second(b.Write(make([]byte, 17))), bytebuf.ErrTooLarge)
		require.ErrorIs(f, second(b.WriteString(strings.Repeat("x", 17))), bytebuf.ErrTooLarge)

		for _, r := range [][2]int{{-1, 2}, {7, 2}, {9, 0}, {math.MaxInt, 2}, {math.MinInt, 2}, {1, -1}, {1, math.MaxInt}} {
			i, n := r[0], r[1]
			calls := []func(){func() { b.SetZero(i, n) }, func() { bytebuf.RetainedSlice(b, i, n) }} //bytebuf:ignore the call is meant to fail
			if n == 0 || n == 2 {
				calls = append(calls, func() { b.GetBytes(i, make([]byte, n)) }, func() { b.SetBytes(i, make([]byte, n)) })
			}
			for _, call := range calls {
				require.ErrorIs(f, caught(call), bytebuf.ErrOutOfRange, "%d bytes at %d", n, i)
			}
		}
		assert.Equal(f, before, stateOf(b))
	})
}

func TestSizeZero(t *testing.T) {
	forEach(t, allKinds, func(f fixture) {
		b := f.buffer(0, "")
		assert.Empty(f, b.Bytes())
		require.NoError(f, b.WriteUint16(0x6869))
		assert.Equal(f, "hi", string(b.Bytes()))
		require.NoError(f, b.SetCapacity(0))
		assert.Equal(f, state{max: math.MaxInt32}, stateOf(b))
		require.NoError(f, b.WriteByte(1))
		assert.Equal(f, []byte{1}, b.Bytes())
	})
}

func TestGrowth(t *testing.T) {
	const mib = 1 << 20
	forEach(t, []kind{eight[2], eight[6]}, func(f fixture) {
		for _, c := range []struct{ have, need, max, want int }{
			{16, 17, math.MaxInt32, 64},
			{64, 65, math.MaxInt32, 128},
			{64, 65, 100, 100},
			{4 * mib, 4*mib + 1, math.MaxInt32, 8 * mib},
			{8 * mib, 8*mib + 1, math.MaxInt32, 12 * mib},
			{32 * mib, 32*mib + 1, math.MaxInt32, 40 * mib},
		} {
			b := f.take(c.have, "kept")
			require.NoError(f, b.SetMaxCapacity(c.max))
			require.NoError(f, b.EnsureWritable(c.need-4))
			assert.Equal(f, state{0, 4, c.want, c.max, "kept"}, stateOf(b))
			b.Release()
		}
	})
}

func TestBulkAndSearch(t *testing.T) {
	forEach(t, allKinds, func(f fixture) {
		b := f.buffer(12, "a-needle-nee")
		require.NoError(f, b.Skip(1))
		assert.Equal(f, []int{0, -1, 1, 6, -1, 0}, []int{
			b.IndexByte('-'), b.IndexByte('a'), b.Index([]byte("needle")), b.Index([]byte("e-nee")),
			b.Index([]byte("neee")), b.Index(nil),
		})
		b.SetBytes(2, []byte("NEE"))
		b.SetZero(5, 2)
		require.NoError(f, b.WriteZero(2))
		got := make([]byte, 13)
		require.NoError(f, b.ReadFull(got))
		assert.Equal(f, "-NEE\x00\x00e-nee\x00\x00", string(got))
	})
}

func TestSlicesCannotReachANeighbour(t *testing.T) {
	forEach(t, allKinds, func(f fixture) {
		b, neighbour := f.buffer(16, "01234567"), f.buffer(16, "the next sixteen")
		for _, p := range [][]byte{b.Bytes(), must(b.Peek(3)), must(b.Next(2)), must(b.Reserve(8)), must(b.Peek(0))} {
			assert.Equal(f, len(p), cap(p))
			assert.Len(f, append(p, strings.Repeat("!", 24)...), len(p)+24)
		}
		assert.Equal(f, "234567", string(b.Bytes()))
		assert.Equal(f, "the next sixteen", string(neighbour.Bytes()))
	})
}

func TestReserveAndCommit(t *testing.T) {
	forEach(t, allKinds, func(f fixture) {
		b := f.buffer(6, "ab")
		copy(must(b.Reserve(3)), "cde")
		require.NoError(f, b.Commit(2))
		copy(must(b.Reserve(100)), "XYZ")
		require.NoError(f, b.Commit(3))
		assert.Equal(f, "abcdXYZ", string(b.Bytes()))
	})
}

// Growing frees the old memory, which may be unmapped, while the argument lies in it.
func TestWriteOfItsOwnBytes(t *testing.T) {
	forEach(t, allKinds, func(f fixture) {
		b := f.buffer(2, "ab")
		for range 13 {
			must(b.Write(b.Bytes()))
		}
		assert.Equal(f, strings.Repeat("ab", 1<<13), string(b.Bytes()))
	})
}
