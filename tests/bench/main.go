// Bench runs bufsmith and its peers in turn, and prints median ratios as Markdown.
//
//	go run . [-sizes table.tsv] [suite ...]
//
// With -tags jemalloc it also runs jemalloc, through cgo. docs/performance.md describes the
// method. To profile one row, use go test -bench.
package main

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"log"
	"maps"
	"os"
	"regexp"
	"runtime"
	"slices"
	"time"
)

var (
	sizesPath = flag.String("sizes", "", "a `table` of allocation sizes, one \"size count\" a line (default: a synthetic one)")
	rounds    = flag.Int("rounds", 3, "the `number` of rounds for each layout")
	runs      = flag.Int("runs", 3, "the `number` of runs, over which a range is given")
	layouts   = flag.Int("layouts", 3, "the `number` of times in a run that the program is linked, with its functions in another order")
	turn      = flag.Duration("turn", 20*time.Millisecond, "how long each contender runs in a round")
	only      = flag.String("only", "", "run only the rows that match this `pattern`")
	chartPath = flag.String("chart", "", "draw the speed results to this SVG `file`")
)

func main() {
	log.SetFlags(0)
	flag.Parse()
	if err := run(flag.Args()); err != nil {
		log.Fatal("bench: ", err)
	}
}

func run(suites []string) error {
	sizes, err := loadSizes(*sizesPath)
	if err != nil {
		return err
	}
	pattern, err := regexp.Compile(*only)
	if err != nil {
		return fmt.Errorf("-only: %w", err)
	}
	if *runs < 1 || *rounds < 1 || *layouts < 1 || *turn <= 0 {
		return errors.New("-runs, -rounds, -layouts and -turn must be positive")
	}
	rows := rowsBySuite(sizes)
	for suite := range rows {
		rows[suite] = slices.DeleteFunc(rows[suite], func(r row) bool { return !pattern.MatchString(r.name) })
	}
	if job := os.Getenv(jobVariable); job != "" {
		return runJob(job, sizes, rows)
	}
	dir, err := os.MkdirTemp("", "bench")
	if err != nil {
		return err
	}
	defer func() { check(os.RemoveAll(dir)) }()
	known := map[string]func() error{
		"speed":        func() error { return speedSuite(dir, "speed", rows) },
		"methods":      func() error { return speedSuite(dir, "methods", rows) },
		"codecs":       func() error { return speedSuite(dir, "codecs", rows) },
		"streams":      func() error { return speedSuite(dir, "streams", rows) },
		"dropin":       func() error { return speedSuite(dir, "dropin", rows) },
		"instructions": func() error { return instructionSuite(dir) },
		"memory":       func() error { return memorySuite(dir) },
		"store":        func() error { return storeSuite(dir) },
		"malloc":       func() error { return mallocSuite(dir) },
		"locks":        func() error { return lockSuite(dir) },
		"cache":        func() error { return cacheSuite(dir) },
		"scale":        scaleSuite,
		"outbox":       outboxSuite,
		"cap":          capSuite,
		"resp":         func() error { compareSpeeds(starter(dir)); return nil },
		"footprint":    func() error { return footprintSuite(dir) },
	}
	if len(suites) == 0 {
		suites = []string{"speed", "methods", "codecs", "streams", "dropin", "instructions", "memory", "malloc", "locks", "store", "cache", "scale", "cap", "outbox", "resp", "footprint"}
	}
	if i := slices.IndexFunc(suites, func(s string) bool { return known[s] == nil }); i >= 0 {
		return fmt.Errorf("there is no suite %q; want some of %v, after the flags", suites[i], slices.Sorted(maps.Keys(known)))
	}
	fmt.Printf("%s %s/%s, %d CPUs, sizes: %s\n", runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.NumCPU(), cmp.Or(*sizesPath, "synthetic"))
	for _, name := range suites {
		if err := known[name](); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	return nil
}

// selected reports whether -only, which run has checked, takes in a row.
func selected(name string) bool { return regexp.MustCompile(*only).MatchString(name) }

// must ends the run on an error, since a figure measured past one would mean nothing.
func must[T any](v T, err error) T {
	check(err)
	return v
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

// quantile returns the value that a share q of the values lies below, or 0 if there are none.
func quantile(values []float64, q float64) float64 {
	if len(values) == 0 {
		return 0
	}
	return slices.Sorted(slices.Values(values))[int(q*float64(len(values)-1)+0.5)]
}

func median(values []float64) float64 { return quantile(values, 0.5) }

// spread formats the lowest and the highest median of the runs that the values are from, in order.
func spread(values []float64) string {
	var medians []float64
	for run := range slices.Chunk(values, max(len(values) / *runs, 1)) {
		medians = append(medians, median(run))
	}
	return figure(quantile(medians, 0)) + " to " + figure(quantile(medians, 1))
}

// whole formats the lowest and the highest of some values, as whole numbers.
func whole(values []float64) string {
	return fmt.Sprintf("%.0f to %.0f", slices.Min(values), slices.Max(values))
}
