package main

import (
	"fmt"
	"math/rand/v2"
	"os"
	"runtime"
	"runtime/debug"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/VictoriaMetrics/fastcache"

	"github.com/bufsmith/bufsmith/examples/cache"
	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// This file is examples/cache on each of several allocators, beside fastcache. Every figure comes from a process of its own.

const (
	cacheBudget = 1 << 30
	cacheCap    = cacheBudget + cacheBudget/4
	cacheKeys   = 20_000_000

	cappedName    = "bufsmith under a cap"
	fastcacheName = "fastcache"
)

// A byteCache is what the contenders have in common.
type byteCache interface {
	Get(dst []byte, key string) ([]byte, bool)
	Set(key string, value []byte) error
	Delete(key string)
}

type fastCache struct{ *fastcache.Cache }

func (c fastCache) Get(dst []byte, key string) ([]byte, bool) { return c.HasGet(dst, []byte(key)) }
func (c fastCache) Set(key string, value []byte) error        { c.Cache.Set([]byte(key), value); return nil }
func (c fastCache) Delete(key string)                         { c.Del([]byte(key)) }

// A heapPool is a heap as the cache wants it. It cannot compact.
type heapPool struct{ heap }

func (p heapPool) Get(n int) ([]byte, error) { return p.get(n), nil }
func (p heapPool) Put(s []byte)              { p.put(s) }
func (heapPool) Compact(s []byte) []byte     { return s }

// cacheUsage is what a process measured. Sizes are in bytes, and times in seconds.
type cacheUsage struct {
	CPU, Hits, Refused float64 // the last two are shares of the requests
	Peak, Rest         float64
	Slowest            float64 // the longest Set
	Evicted, Share     float64 // the largest share of the entries that one Set evicted, and the least share of the cap that values held
}

// A cacheLoad reads keys with a Zipf distribution, and sets each that it misses.
type cacheLoad struct {
	byteCache
	content []byte

	mu                     sync.Mutex
	usage                  cacheUsage
	requests, hits, failed atomic.Int64
}

// phase makes so many requests on one goroutine.
func (l *cacheLoad) phase(seed uint64, sizes *sizeList, requests int) {
	r := rand.New(rand.NewPCG(seed, 1))
	keys, got := rand.NewZipf(r, 1.01, 100, cacheKeys-1), make([]byte, 0, len(l.content))
	hits, failed, slowest := 0, 0, time.Duration(0)
	for range requests {
		key := strconv.Itoa(int(keys.Uint64()))
		if _, found := l.Get(got, key); found {
			hits++
			continue
		}
		start := time.Now()
		if l.Set(key, l.content[:sizes.at(r.Int())]) != nil {
			failed++
		}
		slowest = max(slowest, time.Since(start))
	}
	l.requests.Add(int64(requests))
	l.hits.Add(int64(hits))
	l.failed.Add(int64(failed))
	l.mu.Lock()
	defer l.mu.Unlock()
	l.usage.Slowest = max(l.usage.Slowest, slowest.Seconds())
}

// fill sets keys in order of popularity until the cache is full.
func (l *cacheLoad) fill(sizes *sizeList) {
	key := 0
	for bytes := 0; bytes < cacheBudget; key++ {
		bytes += sizes.at(key)
	}
	for ; key >= 0; key-- {
		_ = l.Set(strconv.Itoa(key), l.content[:sizes.at(key)]) // a refusal shows in the share
	}
}

func newByteCache(name string) (byteCache, *cache.Cache) {
	var pool cache.Pool
	switch name {
	case fastcacheName:
		return fastCache{fastcache.New(cacheBudget)}, nil
	case cappedName:
		pool = must(bytebuf.NewPooledAllocator(bytebuf.Config{MaxDirectBytes: cacheCap})).DirectSlices()
	case slicesName:
		pool = newAllocator().DirectSlices()
	default:
		pool = heapPool{heaps[name]()}
	}
	c := cache.New(pool, cacheBudget)
	return c, c
}

func measureCache(name string) cacheUsage {
	c, lru := newByteCache(name)
	l := &cacheLoad{byteCache: c, content: fill(make([]byte, 32<<10)), usage: cacheUsage{Share: 1}}
	phases := []struct {
		sizes    *sizeList
		requests int // enough to set the budget's worth about twice, after the first
	}{{logUniform(64, 1<<10), 2_000_000}, {logUniform(2<<10, 32<<10), 1_000_000}, {logUniform(256, 2<<10), 5_000_000}}
	before := cpuSeconds()
	l.fill(phases[0].sizes)
	const steps = 100
	for i, p := range phases {
		for step := range steps {
			var wg sync.WaitGroup
			for g := range 2 {
				wg.Go(func() { l.phase(uint64(2*(i*steps+step)+g), p.sizes, p.requests/steps/2) })
			}
			if wg.Wait(); lru != nil {
				l.watch(lru, p.sizes)
			}
		}
	}
	u := l.usage
	u.CPU, u.Peak = cpuSeconds()-before, resident(os.Getpid(), "VmHWM")
	u.Hits, u.Refused = float64(l.hits.Load())/float64(l.requests.Load()), float64(l.failed.Load())/float64(l.requests.Load())
	for i := range cacheKeys {
		if key := int(int64(i) * 7_654_321 % cacheKeys); key%4 > 0 { // every key, in a scattered order
			c.Delete(strconv.Itoa(key))
		}
	}
	debug.FreeOSMemory() // or make would keep everything for minutes
	time.Sleep(10 * time.Second)
	u.Rest = resident(os.Getpid(), "VmRSS")
	runtime.KeepAlive(c)
	return u
}

// watch looks at a quiet cache, and at what the largest value of the phase evicts.
func (l *cacheLoad) watch(c *cache.Cache, sizes *sizeList) {
	before, bytes := c.Size()
	_ = c.Set("the largest", l.content[:slices.Max(sizes[:])])
	after, _ := c.Size()
	c.Delete("the largest")
	l.usage.Share, l.usage.Evicted = min(l.usage.Share, float64(bytes)/cacheCap), max(l.usage.Evicted, float64(before+1-after)/float64(before))
}

func cacheSuite(dir string) error {
	if runtime.GOOS != "linux" {
		fmt.Println("\nThe cache suite reads /proc, and is left out on", runtime.GOOS)
		return nil
	}
	plain, err := build(dir, module+"/tests/bench")
	if err != nil {
		return err
	}
	programs := map[string]string{cappedName: plain, slicesName: plain, makeName: plain, fastcacheName: plain}
	if heaps[jemallocName] != nil {
		programs[jemallocName] = self()
	}
	names := slices.DeleteFunc([]string{cappedName, slicesName, makeName, jemallocName, fastcacheName}, func(name string) bool { return programs[name] == "" })
	all := make(map[string][]cacheUsage)
	for range *runs {
		for _, name := range names {
			all[name] = append(all[name], must(inProcess[cacheUsage](programs[name], "cache "+name)))
		}
	}
	of := func(name string, field func(cacheUsage) float64) float64 {
		var values []float64
		for _, u := range all[name] {
			values = append(values, field(u))
		}
		return median(values)
	}
	fmt.Print("\n| A cache of 1 GiB | CPU, s | Over make | Hits | Peak RSS, MiB | RSS with a quarter left, MiB | Longest Set, ms |\n|---|--:|--:|--:|--:|--:|--:|\n")
	cpu := func(u cacheUsage) float64 { return u.CPU }
	for _, name := range names {
		fmt.Printf("| %s | %.1f | %.2f | %.1f%% | %.0f | %.0f | %.1f |\n", name, of(name, cpu), of(name, cpu)/of(makeName, cpu),
			of(name, func(u cacheUsage) float64 { return 100 * u.Hits }), of(name, func(u cacheUsage) float64 { return u.Peak / mib }),
			of(name, func(u cacheUsage) float64 { return u.Rest / mib }), of(name, func(u cacheUsage) float64 { return 1e3 * u.Slowest }))
	}
	fmt.Printf("\nUnder the cap, one Set evicted at most %.4f%% of the entries, keys and values held at least %.0f%% of the cap, and %.4f%% of the requests were refused.\n",
		of(cappedName, func(u cacheUsage) float64 { return 100 * u.Evicted }), of(cappedName, func(u cacheUsage) float64 { return 100 * u.Share }),
		of(cappedName, func(u cacheUsage) float64 { return 100 * u.Refused }))
	return nil
}
