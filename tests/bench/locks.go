package main

import (
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// This file counts the locks that the shapes of malloc.go take on many processors. The counts come from a build with
// coverage counters, so the allocator needs no code for them.

const manyProcessors = 64

// lockNames tells the locks apart by the package and the expression that takes them. Any other is one that all arenas share.
var lockNames = map[string]string{
	"arena mu": "arena", "arena a.mu": "arena", "arena b.mu": "arena",
	"cache/shelf.go s.mu": "transfer",
}

var (
	takesLock = regexp.MustCompile(`\br\.lock\(&?([\w.]+)\)|([\w.]+)\.Lock\(\)`)
	block     = regexp.MustCompile(`^(.+):(\d+)\.\d+,(\d+)\.\d+ \d+ (\d+)`)
)

// runLocks is the job "locks SHAPE ROUNDS".
func runLocks(args string) {
	which, rounds, _ := strings.Cut(args, " ")
	lockShapes()[must(strconv.Atoi(which))].start(replacerOf(slicesName), manyProcessors)(must(strconv.Atoi(rounds)))
}

// lockShapes are small enough for so many tables to fit in memory, and add one of huge slices.
func lockShapes() []shape {
	all := append(slices.Clone(shapes), shape{name: "2 values of 17 to 32 MiB", values: 2, low: 17 << 20, high: 32 << 20, calls: 2000})
	for i, s := range all {
		all[i].values, all[i].calls, all[i].rounds = min(s.values, 20_000), min(s.calls, 20_000), 16
		if s.low >= 1<<10 {
			all[i].calls = min(s.calls, 5000)
		}
		all[i].name = strings.NewReplacer("500,000", "20,000", "200,000", "20,000").Replace(s.name)
	}
	return all
}

// countLocks returns how often each lock was taken in a run of the program.
func countLocks(dir, program, job string) map[string]float64 {
	counters := must(os.MkdirTemp(dir, "cover"))
	cmd := exec.Command(program)
	cmd.Env, cmd.Stderr = append(os.Environ(), fmt.Sprint("GOMAXPROCS=", manyProcessors), "GOCOVERDIR="+counters, jobVariable+"="+job), os.Stderr
	check(cmd.Run())
	profile := filepath.Join(counters, "profile")
	check(exec.Command("go", "tool", "covdata", "textfmt", "-i", counters, "-o", profile).Run())

	counts := make(map[string]float64)
	for line := range strings.Lines(string(must(os.ReadFile(profile)))) {
		m := block.FindStringSubmatch(line)
		if m == nil || m[4] == "0" || !strings.HasPrefix(m[1], module+"/core/") {
			continue
		}
		file := strings.TrimPrefix(m[1], module+"/core/")
		source := strings.Split(string(must(os.ReadFile("../../core/"+file))), "\n")
		for _, text := range source[must(strconv.Atoi(m[2]))-1 : must(strconv.Atoi(m[3]))] {
			if lock := takesLock.FindStringSubmatch(text); lock != nil {
				counts[lockName(strings.TrimPrefix(file, "internal/"), lock[1]+lock[2])] += must(strconv.ParseFloat(m[4], 64))
			}
		}
	}
	return counts
}

func lockName(file, expression string) string {
	for _, key := range []string{filepath.Dir(file) + " " + expression, file + " " + expression} {
		if name, ok := lockNames[key]; ok {
			return name
		}
	}
	return file + " " + expression
}

// lockSuite runs each shape at two lengths, so that warming up cancels in the difference.
func lockSuite(dir string) error {
	program, err := build(dir, module+"/tests/bench", "-cover", "-covermode=count", "-coverpkg="+module+"/core/...,"+module+"/tests/bench")
	if err != nil {
		return err
	}
	const rounds = 8
	fmt.Printf("\n| Locks for 1,000 calls, on %d goroutines and Ps | An arena's | A transfer's | Shared by all arenas | Which |\n|---|--:|--:|--:|---|\n", manyProcessors)
	for i, s := range lockShapes() {
		if !selected(s.name) {
			continue
		}
		before, counts := countLocks(dir, program, fmt.Sprint("locks ", i, " 0")), countLocks(dir, program, fmt.Sprint("locks ", i, " ", rounds))
		for name := range counts {
			counts[name] = max(counts[name]-before[name], 0) * 1000 / float64(2*rounds*manyProcessors*s.calls)
		}
		shared, which := 0.0, []string{}
		for _, name := range slices.Sorted(maps.Keys(counts)) {
			if name != "arena" && name != "transfer" {
				if shared += counts[name]; counts[name] >= 0.01 {
					which = append(which, fmt.Sprintf("%s %.2f", name, counts[name]))
				}
			}
		}
		fmt.Printf("| %s | %.1f | %.1f | %.2f | %s |\n", s.name, counts["arena"], counts["transfer"], shared, strings.Join(which, ", "))
	}
	return nil
}
