package core

import (
	"bytes"
	"cmp"
	"errors"
	"flag"
	"fmt"
	"math"
	"os"
	"runtime"
	"slices"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/bufsmith/bufsmith/core/internal/arena"
	"github.com/bufsmith/bufsmith/core/internal/budget"
	"github.com/bufsmith/bufsmith/core/internal/budget/budgettest"
	"github.com/bufsmith/bufsmith/core/internal/proxy"
)

func TestMain(m *testing.M) {
	// A fixed seed makes a failure repeat. The command line, parsed later, overrides it.
	if err := flag.Set("rapid.seed", "1"); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(2)
	}
	proxy.SwitchOff() // these tests look inside the pools
	os.Exit(m.Run())
}

var layouts = []string{Buddy, Runs}

const idleAge, expired = int(arena.Idle), int(arena.Expired)

// heating is enough calls to make a cache hot.
const heating = 256

// A rig is an allocator with pages of 4 KiB whose scavenger ticks only when told to.
type rig struct {
	*Allocator
	*budgettest.System
	p *Pool
}

// withoutQuarantine is for a test about the other places where a free slot can be.
func (r rig) withoutQuarantine() rig {
	if r.p.debug != nil {
		r.p.debug.holdsBack = false
	}
	return r
}

func sourceOf(s *budgettest.System) Source {
	low := s.Source()
	return Source{
		Get: func(size, align int) (Block, error) {
			b, err := low.Get(size, align)
			return Block{Bytes: b.Bytes}, err
		},
		Drop:  func(b Block) { low.Drop(budget.Block{Bytes: b.Bytes}) },
		Purge: func(mem []byte) { low.Purge(budget.Block{}, mem) },
	}
}

func newRig(t require.TestingT, layout string, order int, c Config) rig {
	s := new(budgettest.System)
	c.IdleTimeout = cmp.Or(c.IdleTimeout, time.Hour)
	a, err := NewAllocator(Spec{Geometry: NewGeometry(4096, order, layout), Pooled: true, Direct: sourceOf(s)}, c)
	require.NoError(t, err)
	return rig{a, s, a.Direct}
}

func (r rig) get(t require.TestingT, size int) *Header {
	h, _, err := r.p.Get(size)
	require.NoError(t, err)
	return h
}

// burst returns n live headers.
func (r rig) burst(t require.TestingT, n, size int) (all []*Header) {
	for range n {
		all = append(all, r.get(t, size))
	}
	return all
}

func (r rig) tick(n int) {
	for range n {
		r.p.caches.Tick()
	}
}

func (r rig) reserved() int64 { return r.p.group.Budget.Reserved() }

// close checks that nothing is lost.
func (r rig) close(t require.TestingT) {
	require.NoError(t, r.Close())
	r.p.validate(t, nil)
	require.Zero(t, r.Accounts().Out, "blocks not returned")
}

func release(all ...*Header) {
	for _, h := range all {
		h.Release(h.Gen)
	}
}

func eachLayout(t *testing.T, test func(t *testing.T, layout string)) {
	for _, layout := range layouts {
		t.Run(layout, func(t *testing.T) { test(t, layout) })
	}
}

// oneP keeps a test on one cache.
func oneP(t *testing.T) {
	before := runtime.GOMAXPROCS(1)
	t.Cleanup(func() { runtime.GOMAXPROCS(before) })
}

// A workload stamps what it allocates, so that any overlap shows.
type workload struct {
	rig
	live   []*Header
	stamps []byte
	slices [][]byte // each is full of its first byte
}

func (w *workload) add(h *Header, stamp byte) {
	w.live, w.stamps = append(w.live, h), append(w.stamps, stamp)
	copy(h.Data, bytes.Repeat([]byte{stamp}, len(h.Data)))
}

func (w *workload) remove(i int) *Header {
	h := w.live[i]
	w.live, w.stamps = slices.Delete(w.live, i, i+1), slices.Delete(w.stamps, i, i+1)
	return h
}

func (w *workload) resize(i, size int) error {
	h := w.live[i]
	kept := min(len(h.Data), size)
	err := h.SetCapacity(size)
	if err == nil {
		copy(h.Data[kept:], bytes.Repeat(w.stamps[i:i+1], size-kept))
	}
	return err
}

func (w *workload) check(t require.TestingT) {
	w.p.validate(t, w.live, w.slices...)
	for i, h := range w.live {
		require.Equal(t, len(h.Data), bytes.Count(h.Data, w.stamps[i:i+1]), "a buffer was overwritten")
	}
	for _, s := range w.slices {
		require.Equal(t, cap(s), bytes.Count(s[:cap(s)], s[:1]), "a slice was overwritten")
	}
}

func TestInvariants(t *testing.T) {
	eachLayout(t, func(t *testing.T, layout string) {
		rapid.Check(t, func(t *rapid.T) { checkInvariants(t, layout) })
	})
}

func checkInvariants(t *rapid.T, layout string) {
	order := rapid.IntRange(0, 6).Draw(t, "order")
	chunkSize := 4096 << order
	w := &workload{rig: newRig(t, layout, order, Config{
		DirectArenas: 2, TinyCacheSize: 4, SmallCacheSize: 6, NormalCacheSize: 1, CacheTrimInterval: 20,
		DisableCache:   rapid.Bool().Draw(t, "no cache"),
		ZeroOnRelease:  rapid.Bool().Draw(t, "zero"),
		Alignment:      rapid.SampledFrom([]int{0, 64, 4096}).Draw(t, "alignment"),
		MaxDirectBytes: int64(chunkSize * rapid.SampledFrom([]int{0, 1, 5, 100}).Draw(t, "cap")),
		LeakDetection:  rapid.SampledFrom([]LeakLevel{LeakSampled, LeakDisabled, LeakParanoid}).Draw(t, "leaks"),
	})}
	caches := []*Cache{w.NewCache(), w.NewCache()}
	size := rapid.OneOf(rapid.IntRange(0, 600), rapid.IntRange(0, chunkSize+100))
	onLive := func(action func(t *rapid.T, i int)) func(*rapid.T) {
		return func(t *rapid.T) {
			if len(w.live) > 0 {
				action(t, rapid.IntRange(0, len(w.live)-1).Draw(t, "buffer"))
			}
		}
	}
	onSlice := func(action func(t *rapid.T, i int)) func(*rapid.T) {
		return func(t *rapid.T) {
			if len(w.slices) > 0 {
				action(t, rapid.IntRange(0, len(w.slices)-1).Draw(t, "slice"))
			}
		}
	}
	stamp := func(s []byte) []byte {
		copy(s[:cap(s)], bytes.Repeat([]byte{byte(len(w.slices) + 100)}, cap(s)))
		return s
	}
	fits := func(err error) bool {
		require.True(t, err == nil || w.p.group.Budget.Limit > 0 && errors.Is(err, ErrOutOfMemory), "%v", err)
		return err == nil
	}
	t.Repeat(map[string]func(*rapid.T){
		"": func(t *rapid.T) { w.check(t) },
		"get": func(t *rapid.T) {
			get, n := w.p.Get, size.Draw(t, "size")
			if i := rapid.IntRange(-1, 1).Draw(t, "cache"); i >= 0 {
				get = func(n int) (*Header, uint32, error) { return caches[i].Get(Direct, n) }
			}
			for range rapid.IntRange(1, 12).Draw(t, "count") {
				if h, _, err := get(n); fits(err) {
					w.add(h, byte(len(w.live)+1))
				}
			}
		},
		"release": onLive(func(t *rapid.T, i int) {
			for n := rapid.IntRange(1, 12).Draw(t, "count"); n > 0 && i < len(w.live); n-- {
				release(w.remove(i))
			}
		}),
		"release to a cache": onLive(func(_ *rapid.T, i int) { caches[i%2].ReleaseCurrent(Direct, w.remove(i)) }),
		"view":               onLive(func(_ *rapid.T, i int) { w.add(w.live[i].View(0, len(w.live[i].Data)/2), w.stamps[i]) }),
		"resize": onLive(func(t *rapid.T, i int) {
			fits(w.resize(i, min(size.Draw(t, "size"), w.live[i].Max())))
		}),
		"get slices": func(t *rapid.T) {
			for n := size.Draw(t, "size"); rapid.IntRange(0, 8).Draw(t, "more") > 0; {
				if s, err := w.p.GetSlice(n); fits(err) {
					w.slices = append(w.slices, stamp(s))
				}
			}
		},
		"put slices": onSlice(func(t *rapid.T, i int) {
			for n := rapid.IntRange(1, 12).Draw(t, "count"); n > 0 && i < len(w.slices); n-- {
				w.p.PutSlice(w.slices[i])
				w.slices = slices.Delete(w.slices, i, i+1)
			}
		}),
		"resize a slice": onSlice(func(t *rapid.T, i int) {
			s, err := w.p.ResizeSlice(w.slices[i], size.Draw(t, "size")*rapid.IntRange(1, 3).Draw(t, "times"))
			fits(err)
			w.slices[i] = stamp(s)
		}),
		"compact": onSlice(func(_ *rapid.T, i int) { w.slices[i] = w.p.CompactSlice(w.slices[i]) }),
		"mark":    onLive(func(_ *rapid.T, i int) { w.live[i].SetMarks(0, 1) }),
		"heat": func(*rapid.T) {
			for range heating {
				release(w.p.Empty("composite"))
			}
		},
		"tick": func(t *rapid.T) { w.tick(rapid.IntRange(1, 6).Draw(t, "ticks")) },
		"trim": func(*rapid.T) { w.Trim() },
	})
	release(w.live...)
	for _, s := range w.slices {
		w.p.PutSlice(s)
	}
	for _, c := range caches {
		c.Close()
	}
	w.close(t)
}

// The system refuses each call in turn: once, which the pool rides out, or for good.
func TestSystemRefusal(t *testing.T) {
	eachLayout(t, func(t *testing.T, layout string) {
		run := func(refuse func(int) bool) (calls, failures int) {
			w := &workload{rig: newRig(t, layout, 3, Config{DirectArenas: 1})}
			w.Refuse = refuse
			for i, size := range []int{10, 20_000, 32768, 40_000, 3000, 30_000, 10, 100_000} {
				h, _, err := w.p.Get(size)
				if err == nil {
					w.add(h, byte(i+1))
					err = w.resize(0, 2*size)
				}
				if err != nil {
					require.ErrorIs(t, err, ErrOutOfMemory)
					require.ErrorIs(t, err, budgettest.ErrRefused)
					failures++
				}
				w.check(t)
			}
			calls, w.Refuse = w.Accounts().Gets, nil
			release(append(w.live, w.get(t, 32768))...)
			w.close(t)
			return calls, failures
		}
		calls, _ := run(nil)
		require.Greater(t, calls, 8)
		for n := 1; n <= calls; n++ {
			_, failures := run(func(call int) bool { return call == n })
			assert.Zero(t, failures, "call %d refused", n)
			_, failures = run(func(call int) bool { return call >= n })
			assert.Positive(t, failures, "calls from %d refused", n)
		}
	})
}

func TestGenerationNeverComesRound(t *testing.T) {
	oneP(t)
	r := newRig(t, Runs, 3, Config{LeakDetection: LeakDisabled})
	h := r.get(t, 16)
	h.Gen = lastGen
	h.state.Store(fresh(h.Gen))
	release(h)
	next := r.get(t, 16)
	assert.NotSame(t, h, next)
	for _, gen := range []uint32{0, 1, lastGen, lastGen + 1} {
		assert.Zero(t, h.RefCnt(gen))
		assert.Panics(t, func() { h.Release(gen) })
	}

	next.state.Add((math.MaxInt32 - 1) * oneReference)
	assert.PanicsWithError(t, "bytebuf: too large: a buffer has at most 2147483647 references", func() { next.Retain(next.Gen) })
	next.state.Store(fresh(next.Gen))
	release(next)
	r.close(t)
}

func TestHeaderIsOneCacheLine(t *testing.T) {
	if unsafe.Sizeof(uintptr(0)) != 8 {
		t.Skip("the layout is tuned for 64-bit machines")
	}
	assert.Equal(t, uintptr(64), unsafe.Sizeof(Header{}))
}

func TestAppendingCopiesALinearAmount(t *testing.T) {
	for _, final := range []int{100 << 20, 1 << 30, math.MaxInt32} {
		var copied int64
		for have := 0; have < final; have = Grown(have, have+1, math.MaxInt32) {
			copied += int64(have)
		}
		assert.Less(t, copied, 5*int64(final))
	}
}
