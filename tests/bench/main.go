// Bench runs bufsmith and its peers in turn, and prints median ratios as Markdown.
//
//	go run . [-sizes table.tsv] [speed] [memory] [resp]
//
// With -tags jemalloc it also runs jemalloc, through cgo. docs/performance.md describes the
// method. To profile one row, use go test -bench.
package main

import (
	"cmp"
	"flag"
	"fmt"
	"log"
	"os"
	"regexp"
	"runtime"
	"slices"
	"time"
)

var (
	sizesPath = flag.String("sizes", "", "a `table` of allocation sizes, one \"size count\" a line (default: a synthetic one)")
	rounds    = flag.Int("rounds", 15, "the `number` of rounds that a median is taken over")
	turn      = flag.Duration("turn", 40*time.Millisecond, "how long each contender runs in a round")
	only      = flag.String("only", "", "run only the speed rows that match this `pattern`")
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
	if job := os.Getenv(jobVariable); job != "" {
		return runJob(job, sizes)
	}
	pattern, err := regexp.Compile(*only)
	if err != nil {
		return fmt.Errorf("-only: %w", err)
	}
	if *rounds < 1 || *turn <= 0 {
		return fmt.Errorf("-rounds is %d and -turn is %v; both must be positive", *rounds, *turn)
	}
	known := map[string]func() error{
		"speed":  func() error { return speedSuite(sizes, pattern) },
		"memory": memorySuite,
		"resp":   respSuite,
	}
	if len(suites) == 0 {
		suites = []string{"speed", "memory", "resp"}
	}
	if i := slices.IndexFunc(suites, func(s string) bool { return known[s] == nil }); i >= 0 {
		return fmt.Errorf("there is no suite %q; want speed, memory or resp, after the flags", suites[i])
	}
	fmt.Printf("%s %s/%s, %d CPUs, sizes: %s\n", runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.NumCPU(), cmp.Or(*sizesPath, "synthetic"))
	for _, name := range suites {
		if err := known[name](); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	return nil
}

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

func median(values []float64) float64 {
	s := slices.Sorted(slices.Values(values))
	return (s[len(s)/2] + s[(len(s)-1)/2]) / 2
}
