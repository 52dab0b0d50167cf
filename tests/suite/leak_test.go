package suite

import (
	"fmt"
	"runtime"
	"runtime/pprof"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// here returns the caller's file and line.
func here() string {
	_, file, line, _ := runtime.Caller(1)
	return fmt.Sprintf("%s:%d", file, line)
}

// A watcher is a pair of allocators that may leak, and the reports they have made.
type watcher struct {
	allocators
	mu    sync.Mutex
	leaks []bytebuf.Leak
}

func newWatcher(level bytebuf.LeakLevel) *watcher {
	w := new(watcher)
	c := bytebuf.Config{LeakDetection: level, OnLeak: func(l bytebuf.Leak) {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.leaks = append(w.leaks, l)
	}}
	w.allocators = allocators{must(bytebuf.NewPooledAllocator(c)), must(bytebuf.NewUnpooledAllocator(c))}
	return w
}

// reports waits until every watched buffer that is unreleased has been collected.
func (w *watcher) reports(t *testing.T) (leaks []bytebuf.Leak) {
	eventually(t, "the leaks are collected and reported", func() bool {
		sites := append(w.pooled.Unreleased(), w.unpooled.Unreleased()...)
		for _, l := range sites {
			if l.Collected < l.Count {
				return false
			}
		}
		w.mu.Lock()
		defer w.mu.Unlock()
		leaks = w.leaks
		return len(leaks) >= len(sites)
	})
	return leaks
}

func TestLeakNamesTheUsersLineOnce(t *testing.T) {
	for name, leak := range map[string]func(a allocators) (site string){
		"buffer heap":     func(a allocators) string { must(a.pooled.HeapBuffer(8)); return here() },                                 //bytebuf:ignore on purpose
		"buffer unsafe":   func(a allocators) string { must(a.pooled.UnsafeDirectBuffer(8)); return here() },                         //bytebuf:ignore on purpose
		"buffer boxed":    func(a allocators) string { must(a.pooled.IOBuffer(8)); return here() },                                   //bytebuf:ignore on purpose
		"buffer unpooled": func(a allocators) string { must(a.unpooled.DirectBuffer(8)); return here() },                             //bytebuf:ignore on purpose
		"buffer cache":    func(a allocators) string { must(a.pooled.NewCache().DirectBuffer(8)); return here() },                    //bytebuf:ignore on purpose
		"buffer grown":    func(a allocators) string { _ = must(a.pooled.DirectBuffer(8)).WriteZero(5000); return here() },           //bytebuf:ignore on purpose
		"buffer sliced":   func(a allocators) string { must(a.pooled.DirectBuffer(8)).RetainedSlice(0, 1).Release(); return here() }, //bytebuf:ignore on purpose
		"composite":       func(a allocators) string { _ = a.pooled.CompositeBuffer().WriteByte(1); return here() },                  //bytebuf:ignore on purpose
		"view": func(a allocators) string {
			b := must(a.pooled.DirectBuffer(8))
			defer b.Release()
			_, site := bytebuf.RetainedDuplicate(b), here() //bytebuf:ignore on purpose
			return site
		},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWatcher(bytebuf.LeakParanoid)
			var site string
			for range 2 {
				site = leak(w.allocators)
			}
			leaks := w.reports(t)
			require.Len(t, leaks, 1)
			assert.Equal(t, site, leaks[0].Site)
			assert.Equal(t, strings.Fields(name)[0], leaks[0].Kind)
			assert.Contains(t, leaks[0].Stack, "TestLeakNamesTheUsersLineOnce")
		})
	}
}

func TestReleasedBuffersAreNotReported(t *testing.T) {
	w := newWatcher(bytebuf.LeakParanoid)
	for _, k := range allKinds {
		var all []buf
		for range 100 { // more than the recycler keeps, so that some headers are collected
			b := must(k.alloc(w.allocators, 8))
			all = append(all, b, bytebuf.RetainedDuplicate(b))
		}
		releaseAll(all)
	}
	must(w.unpooled.HeapBuffer(8))                    //bytebuf:ignore the collector frees this one, so it is no leak
	_, site := must(w.pooled.DirectBuffer(8)), here() //bytebuf:ignore on purpose
	leaks := w.reports(t)
	require.Len(t, leaks, 1)
	assert.Equal(t, site, leaks[0].Site)
}

func TestLeakedMemoryIsNotReused(t *testing.T) {
	w := newWatcher(bytebuf.LeakParanoid)
	p := must(must(w.pooled.DirectBuffer(4)).Reserve(4)) //bytebuf:ignore on purpose
	copy(p, "kept")
	require.Len(t, w.reports(t), 1)
	w.pooled.Trim()
	b := must(w.pooled.DirectBuffer(4))
	defer b.Release()
	require.NoError(t, b.WriteZero(4))
	assert.Equal(t, "kept", string(p))
}

func TestLeakLevels(t *testing.T) {
	for _, level := range []bytebuf.LeakLevel{bytebuf.LeakDisabled, bytebuf.LeakSampled, bytebuf.LeakAdvanced} {
		for _, k := range []kind{eight[2], eight[6]} {
			w := newWatcher(level)
			var site string
			for range 2000 {
				b := must(k.alloc(w.allocators, 8))
				for range 10 {
					b.Retain()
					b.Release()
				}
				site = func() string { b.Touch("decoder"); return here() }()
			}
			leaks := w.reports(t)
			if level == bytebuf.LeakDisabled {
				assert.Empty(t, leaks)
				continue
			}
			require.Len(t, leaks, 1, level)
			assert.Less(t, append(w.pooled.Unreleased(), w.unpooled.Unreleased()...)[0].Count, 100, "only a sample")
			if h := leaks[0].History; level == bytebuf.LeakSampled {
				assert.Empty(t, h)
			} else if assert.Len(t, h, 8) {
				assert.Equal(t, []string{"Retain", "Release"}, []string{h[5].Op, h[6].Op})
				assert.Equal(t, bytebuf.Access{Op: "Touch", Hint: "decoder", Site: site}, h[7])
				assert.Contains(t, leaks[0].String(), `Touch("decoder") at `+site)
			}
		}
	}
}

func TestProfile(t *testing.T) {
	text := func() string {
		var s strings.Builder
		require.NoError(t, pprof.Lookup(bytebuf.ProfileName).WriteTo(&s, 1))
		return s.String()
	}
	b, site := must(bytebuf.NewTestAllocator(t).DirectBuffer(8)), here()
	assert.Regexp(t, `\n1 @[^\n]*\n#[^\n]*`+site+"\n", text(), "the user's line is the top frame")
	b.Release()
	assert.NotContains(t, text(), site+"\n")
}

// A recorder is a test that a helper may fail.
type recorder struct {
	cleanup func()
	errors  []string
}

func (*recorder) Helper()            {}
func (r *recorder) Cleanup(f func()) { r.cleanup = f }
func (r *recorder) Errorf(format string, args ...any) {
	r.errors = append(r.errors, fmt.Sprintf(format, args...))
}

func TestTestAllocator(t *testing.T) {
	var r recorder
	a := bytebuf.NewTestAllocator(&r)
	must(a.DirectBuffer(8)).Release()
	b, bufferSite := must(a.DirectBuffer(8)), here()
	s, sliceSite := must(a.DirectSlices().Get(8)), here()
	r.cleanup()
	require.Len(t, r.errors, 2)
	assert.Contains(t, r.errors[0], bufferSite)
	assert.Contains(t, r.errors[1], sliceSite)

	b.Release()
	a.DirectSlices().Put(s)
	r.errors = nil
	r.cleanup()
	assert.Empty(t, r.errors)
	require.ErrorIs(t, second(a.DirectBuffer(8)), bytebuf.ErrClosed)
}
