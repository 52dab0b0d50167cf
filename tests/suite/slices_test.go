package suite

import (
	"math"
	"math/bits"
	"runtime"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

func TestSlicesComeBackByAddress(t *testing.T) {
	a := newPooled(t, bytebuf.Config{})
	for _, p := range []*bytebuf.SlicePool{a.HeapSlices(), a.DirectSlices()} {
		for _, n := range []int{0, 1, 1000, 40_000, 17 << 20} {
			for _, shorten := range []func([]byte) []byte{
				func(s []byte) []byte { return s },
				func(s []byte) []byte { return s[:0] },
				func(s []byte) []byte { return s[:1:1] },
				func(s []byte) []byte { return s[:cap(s)] },
			} {
				s := must(p.Get(n))
				assert.Len(t, s, n)
				assert.Equal(t, int64(1), live(a.Stats()))
				p.Put(shorten(s))
				assert.Zero(t, live(a.Stats()))
			}
		}
		p.Put(nil)
		require.ErrorIs(t, second(p.Get(-1)), bytebuf.ErrOutOfRange)
	}
}

func TestBadSlicesAreRefused(t *testing.T) {
	for _, c := range []bytebuf.Config{{}, {DisableCache: true}, {LeakDetection: bytebuf.LeakParanoid}} {
		a := newPooled(t, c)
		p, other := a.DirectSlices(), newPooled(t, c).DirectSlices()
		out, elsewhere := must(p.Get(64)), must(other.Get(64))
		copy(out, "intact")
		p.Put(must(p.Get(128)))
		b := must(a.DirectBuffer(128)) // on the slot that was a slice
		returned := must(p.Get(64))
		p.Put(returned)

		for name, s := range map[string][]byte{
			"from make":         make([]byte, 64),
			"empty":             {},
			"interior":          out[1:],
			"the end":           out[64:],
			"another allocator": elsewhere,
			"a buffer's":        must(b.Reserve(128)),
			"twice":             returned,
		} {
			require.ErrorIs(t, caught(func() { p.Put(s) }), bytebuf.ErrForeign, name)
		}
		require.ErrorIs(t, caught(func() { a.HeapSlices().Put(out) }), bytebuf.ErrForeign)
		assert.Equal(t, int64(2), live(a.Stats()))
		assert.Equal(t, "intact", string(out[:6]))
		p.Put(out)
		other.Put(elsewhere)
		b.Release()
	}
}

func TestOnlyOneOfTwoPutsSucceeds(t *testing.T) {
	p := newPooled(t, bytebuf.Config{}).DirectSlices()
	for range 1000 {
		s := must(p.Get(64))
		var refused atomic.Int32
		var wg sync.WaitGroup
		for range 2 {
			wg.Go(func() {
				if caught(func() { p.Put(s) }) != nil {
					refused.Add(1)
				}
			})
		}
		wg.Wait()
		require.Equal(t, int32(1), refused.Load())
	}
}

func TestSlicesCostTheGoHeapNothingOfTheirOwn(t *testing.T) {
	alone(t, func() {
		if bytebuf.Layout != "runs" || bytebuf.PageSize < 8192 {
			t.Skip("smaller subpages have fewer slots to share their cost")
		}
		p, all := newPooled(t, bytebuf.Config{}).DirectSlices(), make([][]byte, 1_000_000)
		before := goHeap()
		for i := range all {
			all[i] = must(p.Get(100))
		}
		assert.Less(t, goHeap()-before, int64(4*len(all)))
		for _, s := range all {
			p.Put(s)
		}
	})
}

// The addresses here are real ones of the pool's, whose pages keep changing hands meanwhile.
func TestPutRefusesEveryOtherAddress(t *testing.T) {
	needChunk(t, 1<<20)
	needSmallChunks(t)
	for _, c := range []bytebuf.Config{{}, {DisableCache: true}} {
		a := newPooled(t, c)
		for _, p := range []*bytebuf.SlicePool{a.HeapSlices(), a.DirectSlices()} {
			region := must(p.Get(chunk / 2))
			p.Put(region)
			var out [][]byte
			starts := make(map[*byte]bool)
			for _, size := range []int{16, 100, 100, 112, 1000, 7000, 7000, 40_000, 100} {
				s := must(p.Get(size))
				out, starts[&s[0]] = append(out, s), true
			}
			var wg sync.WaitGroup
			wg.Go(func() {
				for i := range 2000 {
					must(a.DirectBuffer(16 << (i % 14))).Release()
					must(a.HeapBuffer(16 << (i % 14))).Release()
				}
			})
			for _, mem := range append(out, region[:min(len(region), 300_000)]) { //bytebuf:ignore stale addresses are the test
				for i := range mem {
					if !starts[&mem[i]] && p.TryPut(mem[i:]) {
						require.Fail(t, "it took a slice that was not on loan", i)
					}
				}
			}
			wg.Wait()
			assert.Equal(t, int64(len(out)), live(a.Stats()))
			for _, s := range out {
				p.Put(s)
			}
		}
	}
}

func bothSlicePools(a *bytebuf.PooledAllocator) []*bytebuf.SlicePool {
	return []*bytebuf.SlicePool{a.HeapSlices(), a.DirectSlices()}
}

func TestSlicesAreFreedByPointer(t *testing.T) {
	for _, p := range bothSlicePools(newPooled(t, bytebuf.Config{})) {
		for _, n := range []int{1, 1000, 40_000, 17 << 20} {
			s := must(p.Get(n))
			byPointer := unsafe.Slice(&s[0], 1)
			assert.Equal(t, []int{cap(s), 0, 0, 0}, []int{p.SizeOf(byPointer), p.SizeOf(s[1:]), p.SizeOf(nil), p.SizeOf(make([]byte, n))})
			p.Put(byPointer)
		}
	}
}

func TestASliceIsAsAlignedAsItsSize(t *testing.T) {
	steps := 32 // to each doubling
	if raceBuild || debugBuild {
		steps = 4
	}
	for _, p := range bothSlicePools(newPooled(t, bytebuf.Config{})) {
		for n := 16; n < 40<<20; n += max(16, 1<<bits.Len(uint(n))/2/steps) {
			alignment := min(n&-n, 4096)
			if *fitted {
				alignment = min(alignment, 64)
			}
			two := [][]byte{must(p.Get(n)), must(p.Get(n))}
			for _, s := range two {
				require.Zero(t, uintptr(unsafe.Pointer(&s[0]))%uintptr(alignment), n)
				p.Put(s)
			}
		}
	}
}

func TestResizeAndCompactRefuseWhatPutDoes(t *testing.T) {
	p := newPooled(t, bytebuf.Config{}).DirectSlices()
	out, returned := must(p.Get(64)), must(p.Get(64))
	p.Put(returned)
	for _, s := range [][]byte{make([]byte, 64), {}, out[1:], returned} {
		require.ErrorIs(t, caught(func() { _, _ = p.Resize(s, 10) }), bytebuf.ErrForeign) //bytebuf:ignore it panics
		require.ErrorIs(t, caught(func() { p.Compact(s) }), bytebuf.ErrForeign)           //bytebuf:ignore it panics
	}
	assert.Nil(t, p.Compact(nil))
	same, err := p.Resize(out, -1)
	require.ErrorIs(t, err, bytebuf.ErrOutOfRange)
	assert.Same(t, &out[0], &same[0])
	p.Put(same)
}

func TestResizeMovesOnlyToGrowOrToSaveHalf(t *testing.T) {
	needChunk(t, 1<<20)
	p := newPooled(t, bytebuf.Config{}).DirectSlices()
	s := must(p.Resize(nil, 1000))
	for _, step := range []struct{ n, slot int }{{1024, 1024}, {513, 1024}, {512, 512}, {0, 16}, {4096, 4096}} {
		start, slot := &s[:1][0], cap(s)
		s = must(p.Resize(s, step.n))
		assert.Equal(t, step.slot, cap(s))
		assert.Equal(t, slot == cap(s), start == &s[:1][0])
	}
	p.Put(s)
}

func TestAnImpossibleSliceIsAnError(t *testing.T) {
	if strconv.IntSize == 32 {
		t.Skip("the largest int is a possible size here")
	}
	for _, c := range []bytebuf.Config{{}, {MaxHeapBytes: chunks(4), MaxDirectBytes: chunks(4)}} {
		for _, p := range bothSlicePools(newPooled(t, c)) {
			for _, have := range []int{100, min(chunk, 16<<20) + 1} {
				s := must(p.Get(have))
				s[0] = 7
				for _, n := range []int{math.MaxInt, math.MaxInt - 5000, math.MaxInt / 4} {
					require.ErrorIs(t, second(p.GetZeroed(n)), bytebuf.ErrOutOfMemory)
					require.ErrorIs(t, second(p.Resize(s, n)), bytebuf.ErrOutOfMemory)
				}
				assert.Equal(t, byte(7), s[0])
				p.Put(s)
			}
		}
	}
}

func TestABusyCacheClearsSlicesToo(t *testing.T) {
	p := newPooled(t, bytebuf.Config{ZeroOnRelease: true}).DirectSlices()
	for range 2000 {
		s := must(p.Get(64))
		require.True(t, allAre(s, 0))
		paint(s, 1)
		p.Put(s)
	}
}

func TestPuttingAllocatesLittle(t *testing.T) {
	alone(t, func() {
		p, all := newPooled(t, bytebuf.Config{}).DirectSlices(), make([][]byte, 200_000)
		for i := range all {
			all[i] = must(p.Get(16))
		}
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		for _, s := range all {
			p.Put(s)
		}
		runtime.ReadMemStats(&after)
		assert.Less(t, after.Mallocs-before.Mallocs, uint64(100))
	})
}
