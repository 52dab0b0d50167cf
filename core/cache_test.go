package core

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestOnlySustainedContentionOpensAnArena(t *testing.T) {
	r := newRig(t, Runs, 3, Config{DirectArenas: 3})
	set := &r.p.caches
	first, second := set.newCache(nil), set.newCache(nil)
	require.Same(t, first.depot, second.depot)
	now := time.Now()
	for range 100 {
		now = now.Add(5 * time.Millisecond)
		second.clash(set, now)
	}
	assert.Same(t, first.depot, second.depot, "rare waits")
	for range 100 {
		second.clash(set, now)
	}
	assert.Same(t, r.p.depots.all[1], second.depot, "frequent waits, until it is alone")
}

func TestBusyCachesPartAndSettle(t *testing.T) {
	r := newRig(t, Runs, 6, Config{DirectArenas: 2, CacheTrimInterval: 1, LeakDetection: LeakDisabled})
	caches := []*cache{r.p.caches.newCache(nil), r.p.caches.newCache(nil)}
	caches[0].pool, caches[1].pool = r.p, r.p // so that release takes them for its own
	used := make([]*depot, 2)
	for deadline := time.Now().Add(time.Minute); used[0] == used[1]; {
		for i, c := range caches {
			h, _, err := r.p.allocate(16, c)
			require.NoError(t, err)
			used[i] = r.p.depots.home(h)
			h.release(h.Gen, c)
		}
		require.True(t, time.Now().Before(deadline))
	}
	assert.Equal(t, []*depot{caches[0].depot, caches[1].depot}, used)
}

func TestTransfer(t *testing.T) {
	oneP(t)
	const chunk = 4096 << 6
	r := newRig(t, Runs, 6, Config{DirectArenas: 1, SmallCacheSize: 8})
	release(r.burst(t, 200, 1024)...)
	first := r.Stats().Direct
	assert.Greater(t, first.TransferBytes, int64(190*1024))
	assert.Zero(t, first.LiveBytes)
	release(r.burst(t, 200, 1024)...)
	assert.Equal(t, first.Arenas[0].Small, r.Stats().Direct.Arenas[0].Small, "a second burst takes no slot apart")

	other := r.burst(t, 100, 2048)
	assert.Equal(t, int64(chunk), r.reserved(), "the arena takes the batches back before it grows")
	release(other...)
	r.tick(expired + 1)
	assert.Zero(t, r.reserved(), "and when they are idle")
	r.close(t)
}

func TestSurplusHeadersAreShared(t *testing.T) {
	r := newRig(t, Runs, 6, Config{DirectArenas: 2})
	rich, poor := r.p.depots.all[0], r.p.depots.all[1]
	for range surplus + 1 {
		rich.recycler.put([]*Header{newHeader(&r.p.blank)})
	}
	for range 2 {
		batch := make([]*Header, maxBatch)
		poor.fillBare(batch)
		assert.NotContains(t, batch, (*Header)(nil))
		assert.Equal(t, surplus+1-maxBatch, rich.recycler.len(), "once, and then it has no surplus")
	}
	r.close(t) // also keeps the allocator from being collected, and so trimmed, before now
}

func TestStocksShareTheAllowance(t *testing.T) {
	oneP(t)
	const chunk = 4096 << 6
	r := newRig(t, Runs, 6, Config{MaxDirectBytes: capDivisor * chunk, LeakDetection: LeakDisabled})
	cached := func() (sizes []int) {
		r.p.validate(t, nil)
		for _, c := range r.Stats().Direct.Classes {
			for range c.Cached {
				sizes = append(sizes, c.Size)
			}
		}
		return sizes
	}
	release(r.burst(t, 3, chunk/2)...)
	assert.Equal(t, []int{chunk / 2, chunk / 2}, cached(), "the allowance is one chunk")
	release(r.get(t, 16))
	assert.Equal(t, []int{16, chunk / 2}, cached())
	release(r.get(t, chunk))
	assert.Equal(t, []int{16, chunk / 2}, cached(), "but the one that would have the most takes from none")
	r.close(t)
}

func TestCacheTurnsHotOnlyWhenBusy(t *testing.T) {
	oneP(t)
	r := newRig(t, Runs, 6, Config{LeakDetection: LeakDisabled})
	hot := func() bool { return r.p.caches.table[0].hot.Load() != &noCache }
	for range 4 * busyVisits {
		release(r.get(t, 16))
		r.tick(1)
		require.False(t, hot())
	}
	for range busyVisits {
		release(r.get(t, 16))
	}
	require.True(t, hot())

	r.tick(int(coolAfter) + 1)
	require.False(t, hot())
	c := r.p.caches.table[0].cold.Load()
	require.True(t, c.warmth.cooling)
	release(r.get(t, 16))
	assert.False(t, c.warmth.cooling, "its own P has had it since")
	r.close(t)
}
