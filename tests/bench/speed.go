package main

import (
	"fmt"
	"os"
	"regexp"
	"runtime"
	"slices"
	"time"
)

// A result is a row's medians.
type result struct {
	row
	nanos  float64            // ours, for one operation
	ratios map[string]float64 // our time over each other contender's
}

func allRows(sizes *sizeList) []row {
	return slices.Concat(allocationRows(sizes), accessorRows(), scalingRows(sizes))
}

func speedSuite(sizes *sizeList, only *regexp.Regexp) error {
	fmt.Print("\n| Work | ns | Peer | Ratio | At most | Aim | |\n|---|--:|---|--:|--:|--:|---|\n")
	var results []result
	for _, r := range allRows(sizes) {
		if only.MatchString(r.name) {
			res := measure(r)
			results = append(results, res)
			fmt.Printf("| %s | %.2f | %s | %s | %s | %s | %s |\n",
				r.name, res.nanos, r.peer, figure(res.ratio()), figure(r.atMost), figure(r.aim), res.verdict())
		}
	}
	printPeers(results)
	if *chartPath == "" {
		return nil
	}
	return os.WriteFile(*chartPath, chart(results), 0o666)
}

func printPeers(results []result) {
	head, rule := "\n| Work |", "|---|"
	for _, p := range peers() {
		head, rule = head+" "+p.name+" |", rule+"--:|"
	}
	fmt.Println(head + "\n" + rule)
	for _, r := range results {
		if len(r.ratios) > 1 {
			line := "| " + r.name + " |"
			for _, p := range peers() {
				line += " " + figure(r.ratios[p.name]) + " |"
			}
			fmt.Println(line)
		}
	}
}

func figure(v float64) string {
	switch {
	case v == 0:
		return "–"
	case v < 0.01:
		return "<0.01"
	}
	return fmt.Sprintf("%.2f", v)
}

func (r result) ratio() float64 { return r.ratios[r.peer] }

func (r result) verdict() string {
	switch ratio := r.ratio(); {
	case ratio == 0:
		return "peer not built"
	case r.atMost == 0:
		return ""
	case ratio > r.atMost:
		return "missed"
	case ratio <= r.aim:
		return "aim met"
	}
	return "met"
}

// measure gives each contender a turn in each round. A ratio is taken within a round, so that
// noise which lasts longer than one cancels.
func measure(r row) result {
	a := newAllocator()
	defer a.Trim()
	defer releaseKept()
	ours, others := r.prepare(a)
	all := append([]contender{{work: ours}}, others...)
	counts := make([]int, len(all))
	for i, c := range all {
		counts[i] = calibrate(c.work)
	}
	nanos := make([][]float64, len(all))
	for round := range *rounds {
		for k := range all {
			i := (k + round) % len(all)
			// Nobody pays for another's garbage, or for refilling what the collector emptied.
			runtime.GC()
			all[i].work(counts[i] / 4)
			nanos[i] = append(nanos[i], float64(timed(all[i].work, counts[i]))/float64(counts[i]))
		}
	}
	res := result{r, median(nanos[0]), make(map[string]float64)}
	for i, c := range others {
		ratios := make([]float64, *rounds)
		for round := range ratios {
			ratios[round] = nanos[0][round] / nanos[i+1][round]
		}
		res.ratios[c.name] = median(ratios)
	}
	return res
}

func timed(w work, n int) time.Duration {
	start := time.Now()
	w(n)
	return time.Since(start)
}

// calibrate returns the number of operations that fill a turn once w has warmed up.
func calibrate(w work) int {
	n := 64
	for min(timed(w, n), timed(w, n)) < *turn*2/3 {
		n *= 2
	}
	return n
}
