package main

import (
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/bytedance/gopkg/lang/mcache"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// This file is plain slices as a malloc. c/shapes.c has the same shapes for the C allocators.

// A shape is a load in which each goroutine has a table of values, and writes the first and the last byte of each new one.
// The tables change hands after each round.
type shape struct {
	name      string
	values    int  // in each table
	low, high int  // the sizes are spread logarithmically
	waves     bool // a round fills the table and frees it all; otherwise it replaces values at random
	calls     int  // of Get in one round, for each goroutine
	rounds    int
	atMost    float64
}

var shapes = []shape{
	{"5,000 values of 8 B to 1 KiB", 5000, 8, 1 << 10, false, 50_000, 40, 0.75},
	{"500,000 values of 8 B to 1 KiB", 500_000, 8, 1 << 10, false, 500_000, 2, 0.85},
	{"2,000 values of 1 to 64 KiB", 2000, 1 << 10, 64 << 10, false, 50_000, 30, 0.9},
	{"16 values of 64 KiB to 4 MiB", 16, 64 << 10, 4 << 20, false, 50_000, 12, 1.5},
	{"Waves of 200,000 values of 8 to 256 B", 200_000, 8, 256, true, 200_000, 8, 0.9},
}

// A replacer frees table[i] unless it is nil, and then gives it a new value unless size is 0. Each contender has a loop of its own,
// so that its calls are direct.
type replacer func(table [][]byte, steps []step)

type step struct{ i, size int32 }

func touchEnds(p []byte) []byte {
	p[0], p[len(p)-1] = 1, 1
	return p
}

//go:noinline
func replaceSlices(p *bytebuf.SlicePool) replacer {
	return func(table [][]byte, steps []step) {
		for _, s := range steps {
			if old := table[s.i]; old != nil {
				p.Put(old)
			}
			if table[s.i] = nil; s.size > 0 {
				table[s.i] = touchEnds(must(p.Get(int(s.size))))
			}
		}
	}
}

func replaceMcache(table [][]byte, steps []step) {
	for _, s := range steps {
		if old := table[s.i]; old != nil {
			mcache.Free(old)
		}
		if table[s.i] = nil; s.size > 0 {
			table[s.i] = touchEnds(mcache.Malloc(int(s.size)))
		}
	}
}

func (h heap) replace(table [][]byte, steps []step) {
	for _, s := range steps {
		if old := table[s.i]; old != nil {
			h.put(old)
		}
		if table[s.i] = nil; s.size > 0 {
			table[s.i] = touchEnds(h.get(int(s.size)))
		}
	}
}

func replacerOf(name string) replacer {
	switch name {
	case slicesName:
		return replaceSlices(newAllocator().DirectSlices())
	case mcacheName:
		return replaceMcache
	}
	return heaps[name]().replace
}

// steps returns those of one round.
func (s shape) steps(r *rand.Rand, sizes *sizeList) (all []step) {
	for call := range s.calls {
		if !s.waves {
			call = r.IntN(s.values)
		}
		all = append(all, step{int32(call), int32(sizes.at(r.Int()))})
	}
	for i := 0; s.waves && i < s.values; i++ {
		all = append(all, step{int32(i), 0})
	}
	return all
}

// start warms the shape up on some goroutines, and returns a function that runs more rounds.
func (s shape) start(replace replacer, goroutines int) (run func(rounds int)) {
	const variety = 3 // a goroutine's rounds repeat after so many
	r, sizes := rand.New(rand.NewPCG(1, 2)), logUniform(float64(s.low), float64(s.high))
	tables, steps, round := make([][][]byte, goroutines), make([][]step, variety), 0
	for i := range steps {
		steps[i] = s.steps(r, sizes)
	}
	for g := range tables {
		tables[g] = make([][]byte, s.values)
	}
	each := func(work func(g int)) {
		var wg sync.WaitGroup
		for g := range goroutines {
			wg.Go(func() { work(g) })
		}
		wg.Wait()
	}
	if !s.waves {
		wave := shape{values: s.values, waves: true, calls: s.values}.steps(r, sizes)[:s.values]
		each(func(g int) { replace(tables[g], wave) })
	}
	run = func(rounds int) {
		for range rounds {
			round++
			each(func(g int) { replace(tables[(g+round)%goroutines], steps[(g+round)%variety]) })
		}
	}
	run(max(s.rounds/4, 2))
	return run
}

// mallocUsage is what a process measured: CPU nanoseconds for a Get and its Put, and its peak RSS in bytes.
type mallocUsage struct{ Nanos, Peak float64 }

func (s shape) measure(contender string) mallocUsage {
	if contender == makeName && s.low >= 1<<10 {
		s.calls, s.rounds = s.calls*128/s.low, 8 // it clears every byte
	}
	run := s.start(replacerOf(contender), 2)
	before := cpuSeconds()
	run(s.rounds)
	return mallocUsage{1e9 * (cpuSeconds() - before) / float64(2*s.rounds*s.calls), resident(os.Getpid(), "VmHWM")}
}

// cPrograms builds c/shapes.c on each C allocator that is installed.
func cPrograms(dir string) (names []string, programs map[string]string) {
	programs = make(map[string]string)
	for _, library := range []string{"mimalloc", "jemalloc", "tcmalloc_minimal"} {
		name, program := strings.TrimSuffix(library, "_minimal"), filepath.Join(dir, library)
		if out, err := exec.Command("cc", "-O2", "-fno-builtin", "-pthread", "-o", program, "c/shapes.c", "-l"+library, "-lm").CombinedOutput(); err != nil {
			fmt.Printf("\n%s is left out: %v: %.80s\n", name, err, out)
			continue
		}
		names, programs[name] = append(names, name), program
	}
	return names, programs
}

func (s shape) measureC(program string) (u mallocUsage) {
	args := strings.Fields(fmt.Sprint(s.values, s.low, s.high, s.waves, s.calls, s.rounds))
	must(fmt.Sscan(string(must(exec.Command(program, args...).Output())), &u.Nanos, &u.Peak))
	return u
}

func mallocSuite(dir string) error {
	if runtime.GOOS != "linux" {
		fmt.Println("\nThe malloc suite reads /proc, and is left out on", runtime.GOOS)
		return nil
	}
	cNames, programs := cPrograms(dir)
	names := slices.Concat([]string{slicesName, mcacheName, makeName, moderncName}, cNames)
	fmt.Printf("\n| CPU over mcache's | ns | Ratio | Over the runs | At most | %s | Peak RSS, MiB: ours, mcache's |\n", strings.Join(names[2:], " | "))
	fmt.Println("|---|" + strings.Repeat("--:|", len(names)+3))
	for i, s := range shapes {
		if !selected(s.name) {
			continue
		}
		nanos, ratios, peaks := make(map[string][]float64), make(map[string][]float64), make(map[string][]float64)
		for round := range *runs * *rounds {
			for k, name := range names {
				var u mallocUsage
				switch {
				case k >= 2 && round%*rounds > 0: // once in each run is enough for the others
					continue
				case programs[name] != "":
					u = s.measureC(programs[name])
				default:
					u = must(inProcess[mallocUsage](self(), "malloc "+strconv.Itoa(i)+" "+name))
				}
				nanos[name], peaks[name] = append(nanos[name], u.Nanos), append(peaks[name], u.Peak/mib)
			}
			for _, name := range names {
				if name == slicesName || round%*rounds == 0 {
					ratios[name] = append(ratios[name], nanos[name][len(nanos[name])-1]/nanos[mcacheName][round])
				}
			}
		}
		fmt.Printf("| %s | %.1f | %s | %s | %s |", s.name, median(nanos[slicesName]), figure(median(ratios[slicesName])), spread(ratios[slicesName]), figure(s.atMost))
		for _, name := range names[2:] {
			fmt.Printf(" %s |", figure(median(ratios[name])))
		}
		fmt.Printf(" %.0f, %.0f |\n", median(peaks[slicesName]), median(peaks[mcacheName]))
	}
	return nil
}
