//go:build bytebuf_debug || asan

package suite

import (
	"io"
	"strings"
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
	needStaleAccess(t)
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

func TestWhateverEmptiesTheQuarantineChecksIt(t *testing.T) {
	needStaleAccess(t)
	needSmallChunks(t)
	for name, empty := range map[string]func(*bytebuf.PooledAllocator){
		"Trim":  (*bytebuf.PooledAllocator).Trim,
		"Close": func(a *bytebuf.PooledAllocator) { _ = a.Close() },
		"the cap": func(a *bytebuf.PooledAllocator) {
			for range 2 { // the request that gets its room may leave the report to the next
				must(a.DirectBuffer(bytebuf.ChunkSize)).Release()
			}
		},
		"later releases": func(a *bytebuf.PooledAllocator) {
			for range 10_000 {
				must(a.DirectBuffer(16)).Release()
			}
		},
	} {
		a := must(bytebuf.NewPooledAllocator(bytebuf.Config{MaxDirectBytes: chunks(1), IdleTimeout: -1}))
		pool := a.DirectSlices()
		stale, taken := must(pool.Get(100)), here()
		_, freed := pool.TryPut(stale), here()
		pool.Put(must(pool.Get(100)))
		stale[7] = 1 //bytebuf:ignore on purpose
		err := caught(func() { empty(a) })
		require.ErrorIs(t, err, bytebuf.ErrReleased, name)
		assert.Regexp(t, "(?s)taken by.*"+taken+".*freed by.*"+freed, err.Error(), name)
	}
}

func TestTheQuarantineIsBounded(t *testing.T) {
	needSmallChunks(t)
	a := newPooled(t, bytebuf.Config{})
	for _, size := range []int{16, 1 << 20} {
		for range min(20_000, 100<<20/size) {
			a.DirectSlices().Put(must(a.DirectSlices().Get(size)))
		}
		u := a.Usage().Direct
		assert.LessOrEqual(t, u.CachedBytes, min((8192+256)*int64(size), 64<<20), "the quarantine and one stock")
		assert.Zero(t, u.LiveBytes)
		a.Trim()
		assert.Zero(t, a.Usage().Direct.ReservedBytes)
	}
}

func TestAStreamsOldBlockIsPoisoned(t *testing.T) {
	needStaleAccess(t)
	r := shared.pooled.NewReader(io.MultiReader(strings.NewReader("ab"), strings.NewReader("cd")))
	stale := must(r.Next(2))
	assert.Equal(t, "cd", string(must(r.Next(2))))
	assert.Equal(t, "\xdb\xdb", string(stale)) //bytebuf:ignore on purpose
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
