package suite

import (
	"runtime"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// oneP keeps a test on one cache, so that its counts are exact.
func oneP(t *testing.T) {
	before := runtime.GOMAXPROCS(1)
	t.Cleanup(func() { runtime.GOMAXPROCS(before) })
}

func arenaAllocations(m bytebuf.MemoryStats) (n int64) {
	for _, a := range m.Arenas {
		n += a.Tiny.Allocations + a.Small.Allocations + a.Normal.Allocations + a.Huge.Allocations
	}
	return n
}

func takeDirect(a *bytebuf.PooledAllocator, count, size int) (all []bytebuf.PooledDirectByteBuf) {
	for range count {
		all = append(all, must(a.DirectBuffer(size)))
	}
	return all
}

func releaseAll[B buf](all []B) {
	for _, b := range all {
		b.Release()
	}
}

func TestBadConfig(t *testing.T) {
	for field, c := range map[string]bytebuf.Config{
		"HeapArenas is -1":        {HeapArenas: -1},
		"DirectArenas is 5000":    {DirectArenas: 5000},
		"TinyCacheSize is -1":     {TinyCacheSize: -1},
		"SmallCacheSize is -1":    {SmallCacheSize: -1},
		"NormalCacheSize is -1":   {NormalCacheSize: -1},
		"MaxCachedCapacity is -1": {MaxCachedCapacity: -1},
		"CacheTrimInterval is -1": {CacheTrimInterval: -1},
		"Alignment is 48":         {Alignment: 48},
		"Alignment is -64":        {Alignment: -64},
		"Alignment is ":           {Alignment: 2 * bytebuf.PageSize},
		"MaxHeapBytes is -1":      {MaxHeapBytes: -1},
		"MaxDirectBytes is -1":    {MaxDirectBytes: -1},
		"LeakDetection is 9":      {LeakDetection: 9},
	} {
		for _, err := range []error{second(bytebuf.NewPooledAllocator(c)), second(bytebuf.NewUnpooledAllocator(c))} {
			require.ErrorIs(t, err, bytebuf.ErrOutOfRange)
			assert.Regexp(t, "^[^\n]*Config."+field+".*must be [^\n]+$", err.Error())
		}
	}
	assert.ErrorContains(t, second(bytebuf.NewPooledAllocator(bytebuf.Config{MaxHeapBytes: 100})), "at least one chunk")
}

func TestBufferAndIOBuffer(t *testing.T) {
	for _, direct := range []bool{false, true} {
		a := newAllocators(t, bytebuf.Config{PreferDirect: direct})
		c := a.pooled.CompositeBuffer()
		require.NoError(t, c.WriteByte(1))
		for _, b := range []buf{must(a.pooled.Buffer(8)), must(a.unpooled.Buffer(8)), a.unpooled.CompositeBuffer(), c} {
			assert.Equal(t, direct, b.IsDirect())
			b.Release()
		}
		b := must(a.pooled.IOBuffer(8))
		assert.Equal(t, !raceBuild && runtime.GOARCH != "wasm", b.IsDirect())
		b.Release()

		b, err := a.pooled.Buffer(-1)
		require.Error(t, err)
		assert.Nil(t, b)
	}
}

func TestAlignment(t *testing.T) {
	for _, align := range []int{64, bytebuf.PageSize} {
		a := newAllocators(t, bytebuf.Config{Alignment: align})
		var all []buf
		for range 3 {
			for _, size := range []int{1, 15, 65, 510, 1025, 33000, 17 << 20} {
				all = append(all, must(a.pooled.DirectBuffer(size)), must(a.unpooled.DirectBuffer(size)))
			}
		}
		for i, b := range all {
			p := must(b.Reserve(b.Capacity()))
			assert.Zero(t, uintptr(unsafe.Pointer(&p[0]))%uintptr(align), "size %d", len(p))
			p[0], p[len(p)-1] = byte(i), byte(i)
		}
		for i, b := range all {
			assert.Equal(t, []byte{byte(i), byte(i)}, []byte{b.GetByte(0), b.GetByte(b.Capacity() - 1)})
		}
		releaseAll(all)
	}
}

func TestCacheEdge(t *testing.T) {
	needReuse(t)
	needChunk(t, 65536)
	oneP(t)
	for _, c := range []struct {
		config     bytebuf.Config
		size, want int
	}{
		{bytebuf.Config{}, 32768, 1},
		{bytebuf.Config{}, min(bytebuf.ChunkSize, 16<<20), 1},
		{bytebuf.Config{MaxCachedCapacity: 32768}, 32768, 1},
		{bytebuf.Config{MaxCachedCapacity: 32768}, 32769, 2},
		{bytebuf.Config{MaxCachedCapacity: 64 << 20}, min(bytebuf.ChunkSize, 64<<20), 1},
		{bytebuf.Config{MaxDirectBytes: chunks(4)}, bytebuf.ChunkSize, 2},
		{bytebuf.Config{DisableCache: true}, 16, 2},
		{bytebuf.Config{ExplicitCachesOnly: true}, 16, 2},
		{bytebuf.Config{DisableTinyCache: true}, 16, map[string]int{"buddy": 2, "runs": 1}[bytebuf.Layout]},
		{bytebuf.Config{DisableSmallCache: true}, 1024, 2},
		{bytebuf.Config{DisableSmallCache: true}, 4 * bytebuf.PageSize, 1},
		{bytebuf.Config{DisableNormalCache: true}, 4 * bytebuf.PageSize, 2},
		{bytebuf.Config{DisableNormalCache: true}, 1024, 1},
	} {
		a := newPooled(t, c.config)
		must(a.DirectBuffer(c.size)).Release()
		must(a.DirectBuffer(c.size)).Release()
		assert.Equal(t, int64(c.want), arenaAllocations(a.Stats().Direct), "%+v", c)
	}
}

func TestCacheIsBoundedAndTrims(t *testing.T) {
	needReuse(t)
	oneP(t)
	a := newPooled(t, bytebuf.Config{SmallCacheSize: 10, CacheTrimInterval: 100, IdleTimeout: -1})
	releaseAll(takeDirect(a, 50, 1024))
	assert.InDelta(t, 8*1024, a.Stats().Direct.CachedBytes, 2*1024)
	for range 200 {
		must(a.DirectBuffer(16)).Release()
	}
	assert.Equal(t, int64(16), a.Stats().Direct.CachedBytes, "only the class in use is kept")
}

func TestStats(t *testing.T) {
	needReuse(t)
	oneP(t)
	a := newPooled(t, bytebuf.Config{DirectArenas: 2})
	figures := func() []int64 {
		s := a.Stats().Direct
		return []int64{s.LiveBuffers, s.LiveBytes, s.CachedBytes, s.ReservedBytes}
	}
	assert.Equal(t, []int64{0, 0, 0, 0}, figures())
	b := must(a.DirectBuffer(1000))
	assert.Equal(t, []int64{1, 1024, 0, chunks(1)}, figures())
	b.Release()
	assert.Equal(t, []int64{0, 0, 1024, chunks(1)}, figures())
	b = must(a.DirectBuffer(1024))
	defer b.Release()
	assert.Equal(t, []int64{1, 1024, 0, chunks(1)}, figures())
	assert.Zero(t, a.Stats().Heap.ReservedBytes)

	s := a.MemoryMap().Direct
	require.Len(t, s.Arenas, 2)
	arena := s.Arenas[0]
	assert.Equal(t, bytebuf.Counts{Allocations: 1, Active: 1}, arena.Small)
	assert.Equal(t, 1, arena.Caches)
	assert.Equal(t, []int64{chunks(1), 0}, []int64{arena.ActiveBytes, arena.HugeBytes})
	require.Len(t, arena.Subpages, 1)
	sub := arena.Subpages[0]
	assert.Equal(t, bytebuf.SubpageStats{SlotSize: 1024, Slots: sub.Slots, FreeSlots: sub.Slots - 1}, sub)
	assert.Contains(t, s.Classes, bytebuf.ClassStats{Size: 1024, Live: 1})
	var all []bytebuf.ChunkStats
	for _, l := range arena.ChunkLists {
		all = append(all, l.Chunks...)
	}
	require.Len(t, all, 1)
	assert.Equal(t, bytebuf.ChunkSize-sub.Slots*1024, all[0].FreeBytes)
	assert.Equal(t, bytebuf.RunStats{Pages: sub.Slots * 1024 / bytebuf.PageSize, SlotSize: 1024, Subpage: true}, all[0].Runs[0])
	assert.Equal(t, a.Stats().Direct.Arenas[0], a.DirectArenas()[0].Stats())
	assert.Len(t, a.HeapArenas(), len(a.Stats().Heap.Arenas))
}

func TestHuge(t *testing.T) {
	needReuse(t)
	const size = bytebuf.ChunkSize + 1
	for c, spare := range map[*bytebuf.Config]int64{{}: size, {ZeroOnRelease: true}: size, {DisableCache: true}: 0} {
		a := newPooled(t, *c)
		for n := range int64(2) {
			b := must(a.DirectBuffer(size))
			assert.True(t, !c.ZeroOnRelease || b.GetByte(size-1) == 0)
			b.SetByte(size-1, 1)
			s := a.Stats().Direct
			assert.Equal(t, []int64{size, size, 0}, []int64{s.LiveBytes, s.ReservedBytes, s.SpareBytes})
			assert.Equal(t, []int64{size, size}, []int64{s.Arenas[0].ActiveBytes, s.Arenas[0].HugeBytes})
			b.Release()
			s = a.Stats().Direct
			assert.Equal(t, []int64{0, spare, spare}, []int64{s.LiveBytes, s.ReservedBytes, s.SpareBytes})
			assert.Equal(t, bytebuf.Counts{Allocations: n + 1, Frees: n + 1}, s.Arenas[0].Huge)
		}
		a.Trim()
		assert.Zero(t, reserved(a))
	}
}

func TestCachesKeepToTheirBudget(t *testing.T) {
	needReuse(t)
	needChunk(t, 1<<20)
	needSmallChunks(t)
	for limit, most := range map[int64]int64{0: 32 << 20, 128 << 20: 16 << 20} {
		a := newPooled(t, bytebuf.Config{MaxDirectBytes: limit, CacheTrimInterval: 1000})
		c := a.NewCache()
		cycle := func(c *bytebuf.Cache, count, size int) {
			all := make([]bytebuf.PooledDirectByteBuf, count)
			for i := range all {
				all[i] = must(c.DirectBuffer(size))
			}
			for _, b := range all {
				b.ReleaseTo(c)
			}
		}
		for _, size := range []int{1 << 20, 1 << 19, 1 << 15} {
			cycle(c, 48, size)
		}
		assert.InDelta(t, most*3/4, a.Stats().Direct.CachedBytes, float64(most/4))

		for range 2000 {
			cycle(c, 1, 16)
		}
		assert.Equal(t, int64(16), a.Stats().Direct.CachedBytes, "it follows demand")
		c.Close()
	}
}

// The package's own table must agree with the classes that the allocator reports.
func TestEachSizeGetsTheLeastClassThatHoldsIt(t *testing.T) {
	a, below := newPooled(t, bytebuf.Config{LeakDetection: bytebuf.LeakDisabled}), -1
	c := a.NewCache()
	defer c.Close()
	for _, class := range a.Stats().Direct.Classes {
		for _, size := range []int{below + 1, below + 1 + (class.Size-below)/2, class.Size, class.Size} {
			if size < 64<<20 {
				b := must(c.DirectBuffer(size))
				require.Equal(t, class.Size, b.MaxFastWritableBytes(), "size %d", size)
				b.ReleaseTo(c)
			}
		}
		below = class.Size
	}
}

func TestOwnedCache(t *testing.T) {
	needReuse(t)
	a, other := newPooled(t, bytebuf.Config{DirectArenas: 2}), newPooled(t, bytebuf.Config{})
	c, second := a.NewCache(), a.NewCache()
	for _, arena := range a.Stats().Direct.Arenas {
		assert.Equal(t, 1, arena.Caches, "each binds to the least-used arena")
	}
	second.Close()
	for range 3 {
		assert.True(t, must(c.HeapBuffer(64)).ReleaseTo(c))
		assert.True(t, must(c.UnsafeHeapBuffer(64)).ReleaseTo(c))
		assert.True(t, must(c.UnsafeDirectBuffer(64)).ReleaseTo(c))
		b := must(c.DirectBuffer(64))
		b.Retain()
		assert.False(t, b.ReleaseTo(c))
		assert.True(t, b.ReleaseTo(c))
		require.ErrorIs(t, caught(func() { b.ReleaseTo(c) }), bytebuf.ErrReleased)
	}
	assert.Equal(t, int64(1), arenaAllocations(a.Stats().Direct))

	must(other.DirectBuffer(64)).ReleaseTo(c)
	must(other.UnsafeDirectBuffer(64)).ReleaseTo(nil)
	a.Trim()
	assert.Equal(t, int64(64), a.Stats().Direct.CachedBytes, "Trim leaves it alone")
	require.ErrorIs(t, a.Close(), bytebuf.ErrInUse)

	b := must(c.DirectBuffer(64))
	c.Close()
	c.Close()
	_, err := c.DirectBuffer(64)
	require.ErrorIs(t, err, bytebuf.ErrClosed)
	require.NoError(t, b.WriteByte(1))
	assert.True(t, b.ReleaseTo(c))
}

func TestExplicitCachesOnlyAndTheirTrim(t *testing.T) {
	needReuse(t)
	a := newPooled(t, bytebuf.Config{ExplicitCachesOnly: true})
	c := a.NewCache()
	for range 2 {
		releaseAll(takeDirect(a, 1000, 64))
		must(c.DirectBuffer(64)).ReleaseTo(c)
		s := a.Stats().Direct
		assert.Equal(t, []int64{64, 0}, []int64{s.CachedBytes, s.TransferBytes})
		c.Trim()
		a.Trim()
		assert.Zero(t, reserved(a))
	}
	c.Close()
	c.Trim()
}

func TestAbandonedCache(t *testing.T) {
	a := newPooled(t, bytebuf.Config{})
	func() {
		c := a.NewCache() //bytebuf:ignore on purpose
		must(c.DirectBuffer(64)).ReleaseTo(c)
	}()
	eventually(t, "its slots come back", func() bool { return a.Stats().Direct.CachedBytes == 0 })
}

func TestClose(t *testing.T) {
	for _, k := range eight {
		a := newAllocators(t, bytebuf.Config{})
		closeIt, stats := a.unpooled.Close, a.unpooled.Stats
		if k.pooled {
			closeIt, stats = a.pooled.Close, a.pooled.Stats
		}
		b := must(k.alloc(a, 8000))
		require.ErrorIs(t, closeIt(), bytebuf.ErrInUse)
		require.NoError(t, b.WriteZero(20000), "it stays valid, and can grow")
		b.Release()

		require.NoError(t, closeIt())
		assert.Zero(t, stats().Heap.ReservedBytes+stats().Direct.ReservedBytes)
		for _, size := range []int{0, 8000, 17 << 20} {
			require.ErrorIs(t, second(k.alloc(a, size)), bytebuf.ErrClosed)
		}
	}
}

func TestZeroOnRelease(t *testing.T) {
	needStaleAccess(t)
	a := newAllocators(t, bytebuf.Config{ZeroOnRelease: true})
	for _, k := range append(pooledKinds[:4:4], eight[4]) {
		for _, size := range []int{16, 1000, min(100_000, bytebuf.ChunkSize)} {
			b := must(k.alloc(a, size))
			moved := must(b.Reserve(size))
			moved[0], moved[size-1] = 1, 1
			require.NoError(t, b.SetCapacity(0))
			assert.Equal(t, make([]byte, size), moved, "after a move")

			freed := must(b.Reserve(8))
			freed[7] = 1
			b.Release()
			assert.Equal(t, make([]byte, 8), freed, "after the release")
		}
	}
}

func TestSteadyStateDoesNotAllocate(t *testing.T) {
	needOrdinaryBuild(t)
	needChunk(t, 1<<20)
	a := newPooled(t, bytebuf.Config{})
	c, slices, out := a.NewCache(), a.DirectSlices(), a.CompositeBuffer()
	defer c.Close()
	defer out.Release()
	unwatched := newPooled(t, bytebuf.Config{LeakDetection: bytebuf.LeakDisabled})
	watched := newPooled(t, bytebuf.Config{LeakDetection: bytebuf.LeakParanoid})
	assert.Zero(t, testing.AllocsPerRun(1000, func() { must(watched.DirectBuffer(64)).Release() }))

	burst := make([]bytebuf.PooledDirectByteBuf, 1000)
	for name, f := range map[string]func(){
		"Safe":   func() { must(a.HeapBuffer(1024)).Release() },
		"Unsafe": func() { must(a.UnsafeDirectBuffer(1024)).Release() },
		"Cache":  func() { must(c.DirectBuffer(1024)).ReleaseTo(c) },
		"large":  func() { must(a.DirectBuffer(1 << 20)).Release() },
		"slice":  func() { slices.Put(must(slices.Get(1024))) },
		"growth": func() {
			b := must(a.DirectBuffer(0))
			_ = b.WriteZero(1000)
			_ = b.WriteUvarint(1 << 60)
			b.Release()
		},
		"view": func() {
			b := must(a.DirectBuffer(64))
			v := b.RetainedSlice(1, 8)
			b.Release()
			v.RetainedDuplicate().Release()
			v.Release()
		},
		"composite": func() {
			b := must(a.DirectBuffer(64))
			_, _, _ = b.WriteZero(64), b.AppendTo(out), out.WriteUint32(1)
			_ = out.Skip(68)
			out.DiscardReadParts()
		},
		"WriteFrom and SetFrom": func() {
			dst, src := must(a.DirectBuffer(0)), must(a.HeapBuffer(64))
			_, _ = src.WriteZero(64), dst.WriteFrom(src, 64)
			dst.SetFrom(0, src, 0, 64)
			dst.Release()
			src.Release()
		},
		"burst": func() {
			for i := range burst {
				burst[i] = must(unwatched.DirectBuffer(512))
			}
			releaseAll(burst)
		},
	} {
		assert.Zero(t, testing.AllocsPerRun(1000, f), name)
	}
}
