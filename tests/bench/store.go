package main

import (
	"cmp"
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"slices"
	"sync"
	"time"

	"modernc.org/memory"
)

// This file is a key-value store on each of several allocators. Every figure comes from a process of its own.

// A heap is malloc and free.
type heap struct {
	get func(n int) []byte
	put func([]byte)
}

const (
	slicesName  = "bufsmith"
	makeName    = "make"
	moderncName = "modernc.org/memory"
)

var heaps = map[string]func() heap{
	slicesName: func() heap {
		p := newAllocator().DirectSlices()
		return heap{func(n int) []byte { return must(p.Get(n)) }, p.Put}
	},
	makeName: func() heap { return heap{heapSlice, func([]byte) {}} },
	moderncName: func() heap {
		var mu sync.Mutex
		var a memory.Allocator
		return heap{func(n int) []byte {
			mu.Lock()
			defer mu.Unlock()
			return must(a.Malloc(n))
		}, func(p []byte) {
			mu.Lock()
			defer mu.Unlock()
			check(a.Free(p))
		}}
	},
}

// A storeLoad sets every key, overwrites keys at random with values of each list of sizes in turn, and then deletes nine tenths.
type storeLoad struct {
	name   string
	keys   int
	sizes  func() []*sizeList // the first is also for the first values
	rounds int                // overwrites of each key, for each list

	mostRuns int
	deletes  bool
}

func shiftingSizes() []*sizeList {
	return []*sizeList{logUniform(16, 1024), logUniform(128, 2048), logUniform(16, 256)}
}

func uniform(low, high int) func() []*sizeList {
	return func() []*sizeList {
		return []*sizeList{sample(func(r *rand.Rand) int { return low + r.IntN(high-low+1) })}
	}
}

var storeLoads = []storeLoad{
	{"A million values of 16 B to 2 KiB, whose sizes shift", 1_000_000, shiftingSizes, 2, 9, true},
	{"Ten million such values", 10_000_000, shiftingSizes, 1, 1, true},
	{"A million values of 16 to 256 B, overwritten", 1_000_000, uniform(16, 256), 5, 9, false},
	{"Two million values of 100 B, written once", 2_000_000, uniform(100, 100), 0, 9, false},
	{"200,000 values of 1 to 8 KiB, written once", 200_000, uniform(1<<10, 8<<10), 0, 9, false},
	{"50,000 values of 5 to 14 KiB, written once", 50_000, uniform(5<<10, 14<<10), 0, 9, true},
}

// storeUsage is what a load measured. Sizes are in bytes, and times in seconds.
type storeUsage struct {
	CPU, CollectorCPU float64 // up to the deletions
	Slowest           float64 // the 99.9th percentile of a write
	HeapForEach       float64 // live on the Go heap, beyond the table
	Peak              float64
	Rest, RestLive    float64 // resident, and live with the table, once the deletions have had time to tell
}

func (u storeUsage) rest() string {
	if u.Rest == 0 {
		return "– | –"
	}
	return fmt.Sprintf("%.0f | %.2f", u.Rest/mib, u.Rest/u.RestLive)
}

// A store is a table with a slice for each key, which is the least that any store has.
type store struct {
	heap
	values  [][]byte
	content []byte
	times   []float64
}

// set times one call in 61, which shares no factor with the size of any batch.
func (s *store) set(call, key, size int) {
	var start time.Time
	if call%61 == 0 {
		start = time.Now()
	}
	old := s.values[key]
	s.values[key] = s.get(size)
	if copy(s.values[key], s.content); old != nil {
		s.put(old)
	}
	if call%61 == 0 {
		s.times = append(s.times, time.Since(start).Seconds())
	}
}

func metric(name string) metrics.Value {
	sample := []metrics.Sample{{Name: name}}
	metrics.Read(sample)
	return sample[0].Value
}

func liveHeap() float64 {
	runtime.GC()
	return float64(metric("/gc/heap/live:bytes").Uint64())
}

// run leaves out the deletions, which take a long rest, unless they are asked for.
func (l storeLoad) run(h heap, deletes bool) (u storeUsage) {
	sizes, r := l.sizes(), rand.New(rand.NewPCG(7, 8))
	s := &store{h, make([][]byte, l.keys), fill(make([]byte, 16<<10)), make([]float64, 0, l.keys*(1+l.rounds*len(sizes))/60)}
	heapBefore := liveHeap()
	collector := func() float64 { return metric("/cpu/classes/gc/total:cpu-seconds").Float64() }
	u.CPU, u.CollectorCPU = -cpuSeconds(), -collector()
	for key := range l.keys {
		s.set(key, key, sizes[0].at(r.Int()))
	}
	for _, list := range sizes {
		for call := range l.rounds * l.keys {
			s.set(call, r.IntN(l.keys), list.at(r.Int()))
		}
	}
	u.CPU, u.CollectorCPU = u.CPU+cpuSeconds(), u.CollectorCPU+collector()
	u.Peak, u.HeapForEach = resident(os.Getpid(), "VmHWM"), (liveHeap()-heapBefore)/float64(l.keys)

	if u.Slowest = quantile(s.times, 0.999); !deletes {
		runtime.KeepAlive(s)
		return u
	}
	u.RestLive = float64(l.keys * 3 * bits.UintSize / 8)
	for key, value := range s.values {
		if r.IntN(10) == 0 {
			u.RestLive += float64(len(value))
		} else {
			s.put(value)
			s.values[key] = nil
		}
	}
	debug.FreeOSMemory() // or make would keep everything for minutes
	time.Sleep(10 * time.Second)
	for last := math.Inf(1); u.Rest < 0.99*last; last, u.Rest = cmp.Or(u.Rest, last), resident(os.Getpid(), "VmRSS") {
		time.Sleep(3 * time.Second) // until it has stopped falling
	}
	runtime.KeepAlive(s)
	return u
}

func storeSuite(dir string) error {
	if runtime.GOOS != "linux" {
		fmt.Println("\nThe store suite reads /proc, and is left out on", runtime.GOOS)
		return nil
	}
	// Linking jemalloc makes a program larger, so only that contender runs in such a build.
	plain, err := build(dir, module+"/tests/bench")
	if err != nil {
		return err
	}
	programs := map[string]string{slicesName: plain, makeName: plain, moderncName: plain, jemallocName: self()}
	for i, l := range storeLoads {
		if !selected(l.name) {
			continue
		}
		fmt.Printf("\n| %s | CPU, s | Over make | 99.9th percentile, µs | Collector CPU, s | Go heap for each, B | Peak RSS, MiB | RSS with a tenth left, MiB | Over live |\n", l.name)
		fmt.Println("|---|--:|--:|--:|--:|--:|--:|--:|--:|")
		names := slices.DeleteFunc([]string{slicesName, makeName, moderncName, jemallocName}, func(name string) bool { return heaps[name] == nil })
		all := make(map[string][]storeUsage)
		for run := range min(*runs, l.mostRuns) {
			for _, name := range names {
				all[name] = append(all[name], must(inProcess[storeUsage](programs[name], fmt.Sprint("store ", i, " ", run == 0 && l.deletes, " ", name))))
			}
		}
		of := func(name string, field func(storeUsage) float64) float64 {
			var values []float64
			for _, u := range all[name] {
				values = append(values, field(u))
			}
			return median(values)
		}
		for _, name := range names {
			cpu := func(u storeUsage) float64 { return u.CPU }
			fmt.Printf("| %s | %.2f | %.2f | %.1f | %.2f | %.1f | %.0f | %s |\n", name, of(name, cpu), of(name, cpu)/of(makeName, cpu),
				of(name, func(u storeUsage) float64 { return 1e6 * u.Slowest }), of(name, func(u storeUsage) float64 { return u.CollectorCPU }),
				of(name, func(u storeUsage) float64 { return max(u.HeapForEach, 0) }), of(name, func(u storeUsage) float64 { return u.Peak / mib }),
				all[name][0].rest())
		}
	}
	return nil
}
