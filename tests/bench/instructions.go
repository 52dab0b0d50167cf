package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"strings"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// A tally is a cycle whose instructions are counted. On a busy host time follows that count,
// and the count has no noise.
type tally struct {
	name        string
	atMost, aim float64
	cycle       func(*bytebuf.PooledAllocator) pool
}

var tallies = []tally{
	{"Unsafe", 125, 117, unsafePool},
	{"Safe", 132, 122, safePool},
	{"Unsafe on a Cache", 95, 84, func(a *bytebuf.PooledAllocator) pool { return cachePool(a.NewCache()) }},
	{syncPoolName, 0, 0, func(*bytebuf.PooledAllocator) pool { return syncPoolPeer() }},
}

// runTally is the job "tally NUMBER CYCLES".
func runTally(args string) {
	which, cycles, _ := strings.Cut(args, " ")
	a := must(bytebuf.NewPooledAllocator(bytebuf.Config{LeakDetection: bytebuf.LeakDisabled}))
	cycle := tallies[must(strconv.Atoi(which))].cycle(a).cycle
	cycle(1)
	runtime.GC() // the first chunk starts a collection, which one P under valgrind would never finish
	cycle(must(strconv.Atoi(cycles)))
	a.Trim() // keeps it alive
}

// instructionSuite runs each cycle at two lengths, so that all else cancels in the difference.
func instructionSuite(dir string) error {
	if _, err := exec.LookPath("valgrind"); err != nil {
		fmt.Println("\nThe instructions suite needs valgrind, and is left out.")
		return nil
	}
	const short, long = 1_000_000, 5_000_000
	fmt.Print("\n| Allocate 1 KiB, touch, release | Instructions | At most | Aim |\n|---|--:|--:|--:|\n")
	for i, t := range tallies {
		var counts [2]float64
		for k, cycles := range []int{short, long} {
			cmd := exec.Command("valgrind", "--tool=cachegrind", "--cache-sim=no", "--cachegrind-out-file="+filepath.Join(dir, "out"), self())
			cmd.Env = append(os.Environ(), "GOMAXPROCS=1", "GODEBUG=asyncpreemptoff=1", fmt.Sprint(jobVariable, "=tally ", i, " ", cycles))
			out, err := cmd.CombinedOutput()
			m := regexp.MustCompile(`I\s+refs:\s+([\d,]+)`).FindSubmatch(out)
			if err != nil || m == nil {
				return fmt.Errorf("valgrind gave no count (%w): %s", err, out)
			}
			counts[k] = must(strconv.ParseFloat(strings.ReplaceAll(string(m[1]), ",", ""), 64))
		}
		target := func(v float64) string { return strings.TrimSuffix(figure(v), ".00") }
		fmt.Printf("| %s | %.0f | %s | %s |\n", t.name, (counts[1]-counts[0])/(long-short), target(t.atMost), target(t.aim))
	}
	return nil
}
