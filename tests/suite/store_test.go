package suite

import (
	"errors"
	"math/rand/v2"
	"os"
	"reflect"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// needDefaultPages skips a test whose figures depend on how many slots a subpage has.
func needDefaultPages(t *testing.T) {
	t.Helper()
	if bytebuf.PageSize != 8192 || bytebuf.ChunkSize != 16<<20 || bytebuf.Layout != "runs" {
		t.Skip("needs the default geometry")
	}
}

// fillStore takes slices until there are n, or the cap refuses one. They come in random order, as those of a map do.
func fillStore(p *bytebuf.SlicePool, n, size int) (all [][]byte) {
	for s, err := p.Get(size); err == nil; s, err = p.Get(size) {
		if paint(s, byte(len(all))); len(all) == n {
			p.Put(s)
			break
		}
		all = append(all, s)
	}
	rand.New(rand.NewPCG(1, 1)).Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
	return all
}

func putAll(p *bytebuf.SlicePool, all [][]byte) {
	for _, s := range all {
		p.Put(s)
	}
}

// compactAll makes one pass, and returns how many slices have moved.
func compactAll(t *testing.T, p *bytebuf.SlicePool, all [][]byte) (moved int) {
	for i, s := range all {
		start, stamp := &s[0], s[0]
		if all[i] = p.Compact(s); &all[i][0] != start {
			moved++
			assert.True(t, len(all[i]) == len(s) && allAre(all[i], stamp))
		}
	}
	return moved
}

func TestCompactionSettlesInFourPasses(t *testing.T) {
	needReuse(t)
	needDefaultPages(t)
	needPurging(t)
	const goroutines, total = 3, 48 << 20
	sizes := []int{5120, 384, 48}
	if raceBuild {
		sizes = sizes[:1] // each call takes microseconds there
	}
	for _, size := range sizes {
		for _, c := range []bytebuf.Config{{}, {MaxDirectBytes: total, DirectArenas: goroutines}} {
			a := newPooled(t, c)
			p, stores := a.DirectSlices(), make([][][]byte, goroutines)
			together := func(f func(i int)) {
				var wg sync.WaitGroup
				for i := range stores {
					wg.Go(func() { f(i) })
				}
				wg.Wait()
			}
			together(func(i int) { stores[i] = fillStore(p, min(total/size, 200_000)/goroutines+1, size) })
			together(func(i int) {
				putAll(p, stores[i][len(stores[i])/5:])
				stores[i] = stores[i][:len(stores[i])/5]
			})
			before := a.Usage().Direct
			assert.Greater(t, before.ResidentBytes, 4*before.LiveBytes, "it shows that compacting would pay")
			for range 4 {
				together(func(i int) { compactAll(t, p, stores[i]) })
			}
			// If one processor has done all the compacting, another still has its free slots. Trim makes new holes of those.
			newHoles := int(a.Usage().Direct.CachedBytes) / size
			a.Trim()
			u, all := a.Usage().Direct, slices.Concat(stores...)
			if os.Getpagesize() <= bytebuf.PageSize {
				assert.Less(t, u.ResidentBytes, u.LiveBytes*3/2, size)
			}
			assert.Less(t, compactAll(t, p, all), len(all)/50+newHoles, size)
			assert.Equal(t, before.Refusals, u.Refusals)
			putAll(p, all)
		}
	}
}

func TestEvictingALittleAndCompactingMakesRoom(t *testing.T) {
	needDefaultPages(t)
	p := fourChunks(t).DirectSlices()
	all := fillStore(p, -1, 200)
	evicted := len(all) / 200
	putAll(p, all[:evicted])
	all = all[evicted:]
	s, err := p.Get(300)
	for passes := 0; err != nil; passes++ {
		require.Less(t, passes, 4)
		compactAll(t, p, all)
		s, err = p.Get(300)
	}
	putAll(p, append(all, s))
}

func TestCompactKeepsASliceWatched(t *testing.T) {
	a := newPooled(t, bytebuf.Config{LeakDetection: bytebuf.LeakParanoid})
	p := a.DirectSlices()
	all := fillStore(p, 16*bytebuf.PageSize/128, 128) // sixteen subpages
	putAll(p, all[100:])
	a.Trim()
	assert.Positive(t, compactAll(t, p, all[:100]))
	require.Len(t, a.Unreleased(), 1)
	assert.Equal(t, 100, a.Unreleased()[0].Count)
	putAll(p, all[:100])
	assert.Empty(t, a.Unreleased())
}

func TestUsageHasTheTotalsOfStats(t *testing.T) {
	needSmallChunks(t)
	a := newAllocators(t, bytebuf.Config{MaxDirectBytes: chunks(4), IdleTimeout: -1})
	kept := thin(fillUp(a.pooled, 1000), 1000)
	defer releaseAll(kept)
	defer must(a.unpooled.HeapBuffer(100)).Release()
	for _, pair := range []struct {
		usage bytebuf.MemoryUsage
		stats bytebuf.MemoryStats
	}{{a.pooled.Usage().Direct, a.pooled.Stats().Direct}, {a.unpooled.Usage().Heap, a.unpooled.Stats().Heap}} {
		for field := range reflect.TypeFor[bytebuf.MemoryStats]().Fields() {
			if field.Type.Kind() == reflect.Int64 {
				assert.Equal(t, reflect.ValueOf(pair.stats).FieldByName(field.Name).Int(), reflect.ValueOf(pair.usage).FieldByName(field.Name).Int(), field.Name)
			}
		}
		assert.True(t, 0 < pair.usage.LiveBytes && pair.usage.LiveBytes <= pair.usage.ResidentBytes && pair.usage.ResidentBytes <= pair.usage.ReservedBytes)
	}
}

func TestAScrapeDoesNotListTheStore(t *testing.T) {
	needOrdinaryBuild(t)
	a := newPooled(t, bytebuf.Config{IdleTimeout: -1})
	p := a.DirectSlices()
	all := fillStore(p, 100_000, 100)
	putAll(p, all[:len(all)/2])
	a.Trim()
	assert.LessOrEqual(t, testing.AllocsPerRun(10, func() { a.Usage() }), 4.0)
	putAll(p, all[len(all)/2:])
}

func TestHalfOfTheCapEachIsNeverRefused(t *testing.T) {
	needDefaultPages(t)
	needPurging(t)
	calls := 30_000
	if raceBuild || debugBuild {
		calls = 40 // each writes the whole slot
	} else if testing.Short() {
		calls = 300
	}
	for _, c := range []bytebuf.Config{{MaxDirectBytes: chunks(2), DirectArenas: 2}, {MaxDirectBytes: chunks(4)}} {
		p := newPooled(t, c).DirectSlices()
		var wg sync.WaitGroup
		for seed := range uint64(2) {
			wg.Go(func() {
				r, half := rand.New(rand.NewPCG(seed, 0)), int(c.MaxDirectBytes/2)
				for range calls {
					var held [][]byte
					for size := half >> r.IntN(4); len(held)*size < half; {
						s, err := p.Get(size)
						if !assert.NoError(t, err) {
							break
						}
						held = append(held, s)
					}
					putAll(p, held)
				}
			})
		}
		wg.Wait()
	}
}

func TestACompositesRefusalIsLikeAnyOther(t *testing.T) {
	a := newPooled(t, bytebuf.Config{MaxHeapBytes: chunk})
	defer must(a.HeapBuffer(chunk)).Release()
	c := a.CompositeBuffer()
	defer c.Release()
	assert.Regexp(t, `no room for \d+ bytes under the cap`, second(c.WriteString("x")))
	assert.Equal(t, int64(1), a.Usage().Heap.Refusals)
}

func TestARefusalAllocatesOnlyItsError(t *testing.T) {
	needOrdinaryBuild(t)
	p := oneChunk(t).DirectSlices()
	all := fillStore(p, -1, min(chunk/2, 2048))
	assert.LessOrEqual(t, testing.AllocsPerRun(100, func() {
		if _, err := p.Get(min(chunk/2, 2048)); !errors.Is(err, bytebuf.ErrOutOfMemory) {
			t.Error(err)
		}
		p.Put(all[0])
		all[0] = must(p.Get(min(chunk/2, 2048)))
	}), 1.0)
	putAll(p, all)
}

func TestDroppedAllocatorsDoNotPileUp(t *testing.T) {
	alone(t, func() {
		for range 3000 { // they come to 750 MiB
			must(bytebuf.NewPooledAllocator(bytebuf.Config{}))
			require.Less(t, heapNow(), int64(64<<20))
		}
	})
}

// The collector lets the heap grow by as much as it has found live, so garbage feeds on itself if all of it outlasts a collection. An
// allocator that has mapped memory waits for its cleanup. How long that takes depends on the scheduler, but the share that waits does not.
func TestADroppedAllocatorDoesNotOutlastACollectionWhole(t *testing.T) {
	alone(t, func() {
		defer debug.SetGCPercent(debug.SetGCPercent(-1))
		for _, c := range []struct {
			used bool
			most float64
		}{{false, 0.05}, {true, 0.7}} {
			before := goHeap()
			for range 200 {
				if a := must(bytebuf.NewPooledAllocator(bytebuf.Config{})); c.used {
					must(a.DirectBuffer(100)).Release()
				}
			}
			made := heapNow() - before
			runtime.GC()
			assert.Less(t, float64(heapNow()-before)/float64(made), c.most, "used: %v", c.used)
			eventually(t, "the rest goes too", func() bool { return heapNow()-before < made/20 })
		}
	})
}
