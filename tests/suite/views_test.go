package suite

import (
	"errors"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

func TestViewsShareBytesAndNothingElse(t *testing.T) {
	forEach(t, allKinds, func(f fixture) {
		b := f.buffer(16, "0123456789")
		read := must(bytebuf.ReadRetainedSlice(b, 2))
		b.MarkReaderIndex()
		slice, duplicate, copied := bytebuf.RetainedSlice(b, 3, 4), bytebuf.RetainedDuplicate(b), must(bytebuf.Copy(b))
		all := []buf{read, slice, duplicate, copied}
		defer releaseAll(all)
		for _, v := range all {
			assert.IsType(f, b, v)
			assert.Equal(f, 1, v.RefCnt())
		}

		slice.SetByte(0, 'x')
		require.NoError(f, duplicate.Skip(5))
		require.NoError(f, duplicate.ResetReaderIndex())
		assert.Equal(f, state{0, 2, 2, 2, "01"}, stateOf(read))
		assert.Equal(f, state{0, 4, 4, 4, "x456"}, stateOf(slice))
		assert.Equal(f, state{2, 10, 16, 16, "012x456789"}, stateOf(duplicate))
		assert.Equal(f, "23456789", string(copied.Bytes()))
		assert.Equal(f, "2x456789", string(b.Bytes()))
		assert.Equal(f, 1, b.RefCnt())
	})
}

func TestViewCannotGrow(t *testing.T) {
	forEach(t, allKinds, func(f fixture) {
		b := f.buffer(16, "0123456789")
		v := bytebuf.RetainedSlice(b, 2, 4)
		defer v.Release()
		for _, err := range []error{v.WriteByte(1), v.SetCapacity(5), v.SetMaxCapacity(5), v.EnsureWritable(1)} {
			require.ErrorIs(f, err, bytebuf.ErrTooLarge)
		}
		require.NoError(f, v.SetCapacity(1))
		require.ErrorIs(f, v.SetCapacity(2), bytebuf.ErrTooLarge)
		v.SetByte(0, 'x')
		assert.Equal(f, "01x3456789", string(b.Bytes()), "shrinking does not move it")
	})
}

func TestViewsKeepMemoryInAnyOrder(t *testing.T) {
	forEach(t, allKinds, func(f fixture) {
		for _, order := range [][3]int{{0, 1, 2}, {0, 2, 1}, {1, 0, 2}, {1, 2, 0}, {2, 0, 1}, {2, 1, 0}} {
			b := f.take(8, "01234567")
			outer := bytebuf.RetainedSlice(b, 1, 6)
			all := []buf{b, outer, bytebuf.RetainedSlice(outer, 1, 3)}
			for _, i := range order {
				f.take(8, "overlaid").Release()
				assert.Equal(f, []string{"01234567", "123456", "234"}[i], string(all[i].Bytes()))
				assert.Positive(f, f.live())
				assert.True(f, all[i].Release())
			}
			assert.Zero(f, f.live())
		}
	})
}

func TestViewKeepsTheOldBytesWhenItsParentMoves(t *testing.T) {
	forEach(t, eight, func(f fixture) {
		b := f.buffer(8, "01234567")
		v := bytebuf.RetainedDuplicate(b)
		require.NoError(f, b.WriteZero(1000))
		b.SetByte(0, 'x')
		f.buffer(8, "overlaid")
		assert.Equal(f, "01234567", string(v.Bytes()))
		v.Release()
		assert.Equal(f, int64(2), f.live())
	})
}

func TestViewsFromManyGoroutines(t *testing.T) {
	forEach(t, allKinds, func(f fixture) {
		for range 100 {
			b := f.take(8, "01234567")
			var wg sync.WaitGroup
			for i := range 4 {
				b.Retain()
				wg.Go(func() {
					v := bytebuf.RetainedSlice(b, i, 1)
					b.Release()
					assert.Equal(f, byte('0'+i), v.GetByte(0))
					v.Release()
				})
			}
			b.Release()
			wg.Wait()
		}
	})
}

// A foreign is a ByteBuf of a type that the package does not know.
type foreign struct{ buf }

func TestViewFunctionsRefuseAForeignBuffer(t *testing.T) {
	b := foreign{must(bytebuf.Wrap([]byte("abc")))}
	defer b.Release()
	for _, err := range []error{
		second(bytebuf.Copy(b)), second(bytebuf.ReadRetainedSlice(b, 1)),
		caught(func() { bytebuf.RetainedSlice(b, 0, 1) }), caught(func() { bytebuf.RetainedDuplicate(b) }), //bytebuf:ignore the call is meant to fail
	} {
		require.ErrorIs(t, err, errors.ErrUnsupported)
	}
	assert.Equal(t, "abc", string(b.Bytes()))
}

func TestWrap(t *testing.T) {
	backing := []byte("abcdef")
	b := must(bytebuf.Wrap(backing[:3]))
	b.SetByte(0, 'A')
	v := b.RetainedSlice(1, 2)
	must(b.WriteString("XYZ"))
	assert.Equal(t, "AbcXYZ", string(b.Bytes()))
	assert.True(t, b.Release())
	assert.Equal(t, "bc", string(v.Bytes()))
	assert.True(t, v.Release())
	assert.Equal(t, "Abcdef", string(backing))

	empty := must(bytebuf.Wrap(nil))
	assert.Zero(t, empty.Capacity())
	empty.Release()
}

func TestCompareAndDump(t *testing.T) {
	words := []string{"", "a", "abcdefgh", "abcdefghi", "abcdefgi", "b"}
	forEach(t, allKinds, func(f fixture) {
		for _, x := range words {
			for _, y := range words {
				a, b := f.buffer(12, "-"+x), fixture{f.T, composite, f.allocators}.buffer(12, y)
				require.NoError(f, a.Skip(1))
				assert.Equal(f, strings.Compare(x, y), bytebuf.Compare(a, b), "%q, %q", x, y)
				assert.Equal(f, x == y, bytebuf.Equal(b, a), "%q, %q", y, x)
			}
		}
		assert.Regexp(f, `^00000000  68 69 0a +\|hi\.\|\n$`, bytebuf.HexDump(f.buffer(3, "hi\n")))
	})
}
