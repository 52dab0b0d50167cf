package cache

import (
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/core/internal/arena"
	"github.com/bufsmith/bufsmith/core/internal/budget"
	"github.com/bufsmith/bufsmith/core/internal/budget/budgettest"
	"github.com/bufsmith/bufsmith/core/internal/callsite"
	"github.com/bufsmith/bufsmith/core/internal/leak"
	"github.com/bufsmith/bufsmith/core/internal/sizeclass"
)

const chunk = 4096 << 6

// A rig is a set on a fake system, whose scavenger ticks only when told to. It is also the set's form, in which an entry
// points at a slot.
type rig struct {
	*testing.T
	*Set
	classes sizeclass.Map
}

func slotOf(e Entry) arena.Slot { return *(*arena.Slot)(e) }

func (r *rig) Fetch(c *Cache, class uint8, dst []Entry, request *arena.Request) (int, error) {
	slots := make([]arena.Slot, len(dst))
	n, err := c.Arena().Alloc(class, slots, request)
	for i := range n {
		dst[i] = Entry(&slots[i])
	}
	return n, err
}

func (r *rig) Free(_ *Cache, class uint8, entries []Entry, unused arena.Age) {
	for _, e := range entries {
		r.group.Arenas[r.Home(class, e)].Free([]arena.Slot{slotOf(e)}, unused)
	}
}

func (*rig) Home(_ uint8, e Entry) int { return slotOf(e).Span.Arena() }

func (*rig) Unneeded(s *Stock) int {
	n := int(s.Low)
	s.Low = uint32(s.N)
	return n
}

func newRig(t *testing.T, arenas int, limit int64, stock, trimInterval int) *rig {
	before := runtime.GOMAXPROCS(1) // so that there is one P's cache
	t.Cleanup(func() { runtime.GOMAXPROCS(before) })
	r := &rig{T: t, Set: new(Set)}
	g := &arena.Group{Geometry: sizeclass.New(4096, 6, false), Budget: &budget.Budget{Source: new(budgettest.System).Source(), Limit: limit}}
	g.Init(arenas)
	r.classes.Init(g.Geometry.Classes, 0)
	r.Init(g, Rules{
		Limit: func(sizeclass.Class) int { return stock }, TrimInterval: trimInterval, IdleTimeout: time.Hour,
		NewBare: func() Entry { return Entry(new(arena.Slot)) }, Detector: leak.NewDetector(leak.Disabled, nil, nil, callsite.Finder{}),
	}, r, r)
	t.Cleanup(r.Orphan)
	return r
}

// cycle takes n slots of a size from a stock of a form, and frees them all.
func (r *rig) cycle(n, size int, form uint8, own *Cache) {
	stock, all := r.classes.Of(size)+form, make([]Entry, n)
	for i := range all {
		var err error
		all[i], _, err = r.Get(stock, size, own)
		require.NoError(r, err)
	}
	for _, e := range all {
		r.Put(stock, e, own)
	}
	var free []arena.Slot
	require.NoError(r, r.Validate(func(_ uint8, e Entry) { free = append(free, slotOf(e)) }))
	require.NoError(r, r.group.Validate(free))
}

func (r *rig) tick(n arena.Age) {
	for range n {
		r.Tick()
	}
}

func TestOnlySustainedContentionOpensAnArena(t *testing.T) {
	r := newRig(t, 3, 0, 8, 8192)
	first, second := r.newCache(false), r.newCache(false)
	require.Same(t, first.depot, second.depot)
	now := time.Now()
	for range 100 {
		now = now.Add(5 * time.Millisecond)
		second.clash(r.Set, now)
	}
	assert.Same(t, first.depot, second.depot, "rare waits")
	for range 100 {
		second.clash(r.Set, now)
	}
	assert.Same(t, r.depots[1], second.depot, "frequent waits, until it is alone")
}

func TestBusyCachesPartAndSettle(t *testing.T) {
	r := newRig(t, 2, 0, 8, 1)
	caches, used := []*Cache{r.newCache(false), r.newCache(false)}, make([]*depot, 2)
	for deadline := time.Now().Add(time.Minute); used[0] == used[1]; {
		for i, c := range caches {
			e, _, err := r.Get(0, 16, c)
			require.NoError(t, err)
			used[i] = r.depots[r.Home(0, e)]
			r.Put(0, e, c)
		}
		require.True(t, time.Now().Before(deadline))
	}
	assert.Equal(t, []*depot{caches[0].depot, caches[1].depot}, used)
}

func TestTransfer(t *testing.T) {
	r := newRig(t, 1, 0, 8, 8192)
	totals := func() (t arena.Totals) { r.group.Arenas[0].Totals(&t); return t }
	r.cycle(200, 1024, 0, nil)
	first := totals()
	assert.Greater(t, r.InTransfer()[r.classes.Of(1024)], int64(190))
	r.cycle(200, 1024, 0, nil)
	assert.Equal(t, first, totals(), "a second burst takes no slot to the arena")

	r.cycle(200, 1024, Second, nil)
	r.cycle(100, 2048, 0, nil)
	assert.Equal(t, int64(chunk), r.group.Budget.Reserved(), "the arena takes the batches back before it grows")
	r.tick(arena.Expired + 1)
	assert.Zero(t, r.group.Budget.Reserved(), "and when they are idle")
}

func TestSurplusBareEntriesAreShared(t *testing.T) {
	r := newRig(t, 2, 0, 8, 8192)
	rich, poor := r.depots[0], r.depots[1]
	for range surplus + 1 {
		rich.recycler.put([]Entry{r.rules.NewBare()})
	}
	for range 2 {
		batch := make([]Entry, MaxBatch)
		poor.fillBare(batch)
		assert.NotContains(t, batch, Entry(nil))
		assert.Equal(t, surplus+1-MaxBatch, rich.recycler.len(), "once, and then it has no surplus")
	}
}

func TestStocksOfBothFormsShareTheAllowance(t *testing.T) {
	r := newRig(t, 1, capDivisor*chunk, 64, 8192)
	cached := func() (sizes []int) {
		for class, n := range r.Cached() {
			for range n {
				sizes = append(sizes, r.group.Geometry.Classes[class].Size)
			}
		}
		return sizes
	}
	r.cycle(3, chunk/2, 0, nil)
	assert.Equal(t, []int{chunk / 2, chunk / 2}, cached(), "the allowance is one chunk")
	r.cycle(1, 16, Second, nil)
	assert.Equal(t, []int{16, chunk / 2}, cached())
	r.cycle(1, chunk, Second, nil)
	assert.Equal(t, []int{16, chunk / 2}, cached(), "but the one that would have the most takes from none")
}

func TestATrimGivesBackWhatWasNotNeeded(t *testing.T) {
	r := newRig(t, 1, 0, 64, 100)
	own := r.NewCache()
	r.cycle(40, 16, Second, own)
	for range 100 {
		r.cycle(3, 16, Second, own)
	}
	assert.Equal(t, int64(3), r.Cached()[0])
}

func TestCacheTurnsHotOnlyWhenBusy(t *testing.T) {
	r := newRig(t, 1, 0, 8, 8192)
	hot := func() bool { return r.Hot(0) != &noCache }
	for range 4 * busyVisits {
		r.cycle(1, 16, 0, nil)
		r.tick(1)
		require.False(t, hot())
	}
	for range busyVisits {
		r.cycle(1, 16, 0, nil)
	}
	require.True(t, hot())

	r.tick(coolAfter + 1)
	require.False(t, hot())
	c := r.table[0].cold.Load()
	require.True(t, c.warmth.cooling)
	r.cycle(1, 16, 0, nil)
	assert.False(t, c.warmth.cooling, "its own P has had it since")
}

func TestRepeatedRefusalsRecallOnce(t *testing.T) {
	r := newRig(t, 1, capDivisor*chunk, 8, 8192)
	refuse := func() (recalled bool) {
		r.cycle(1, 16, 0, nil)
		require.Error(t, r.Reclaim(nil, func() error { return budget.ErrOutOfMemory }))
		require.Zero(t, r.FreeBytes())
		return len(r.all) == 0
	}
	assert.Equal(t, []bool{true, false, false}, []bool{refuse(), refuse(), refuse()})
	r.cycle(leanReleases+1, 16, 0, nil)
	assert.Positive(t, r.FreeBytes(), "after enough releases the caches are in use again")
	assert.True(t, refuse())
}
