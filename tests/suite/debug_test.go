//go:build bytebuf_debug || asan

package suite

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

const debugBuild = true

func TestDebugShowsTheRelease(t *testing.T) {
	forEach(t, allKinds, func(f fixture) {
		b := f.take(8, "x")
		_, site := b.Release(), here()
		f.buffer(8, "y")
		for _, use := range []func(){func() { b.GetByte(0) }, func() { b.Release() }, b.Clear} {
			err := caught(use)
			require.ErrorIs(f, err, bytebuf.ErrReleased)
			assert.ErrorContains(f, err, site)
		}
	})
}

func TestDebugCatchesAWriteThroughAStaleSlice(t *testing.T) {
	for _, c := range []bytebuf.Config{{}, {DisableCache: true}, {ZeroOnRelease: true}} {
		for _, size := range []int{100, min(40000, bytebuf.ChunkSize/2)} {
			a := must(bytebuf.NewPooledAllocator(c))
			b := must(a.DirectBuffer(size))
			stale := must(b.Reserve(size))
			stale[5] = 1
			b.Release()
			assert.NotEqual(t, byte(1), stale[5], "freed memory is poisoned")

			stale[7] = 1
			err := caught(func() { must(a.DirectBuffer(size)).Release() })
			require.ErrorIs(t, err, bytebuf.ErrReleased)
			assert.ErrorContains(t, err, "byte 7")
		}
	}
}

func TestDebugCatchesACommitPastItsReserve(t *testing.T) {
	forEach(t, allKinds, func(f fixture) {
		b := f.buffer(100, "")
		p := must(b.Reserve(16))[:0]
		p = append(p, make([]byte, 40)...)
		err := caught(func() { _ = b.Commit(len(p)) })
		require.ErrorIs(f, err, bytebuf.ErrOutOfRange)
		assert.ErrorContains(f, err, "Commit(40) after Reserve(16)")
		assert.Zero(f, b.WriterIndex())

		must(b.Write(p)) // the safe form
		b.SetBytes(40, p)
		require.NoError(f, b.Commit(40), "bytes that were set need no Reserve")
	})
}
