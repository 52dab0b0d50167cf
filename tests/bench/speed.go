package main

import (
	"fmt"
	"os"
	"runtime"
	"slices"
	"time"
)

// samples has one entry for each round of a row.
type samples struct {
	Nanos  []float64            // our time for one operation
	Ratios map[string][]float64 // and that over each other contender's
}

type result struct {
	row
	samples
}

// rowsBySuite returns the rows of the suites that measure time.
func rowsBySuite(sizes *sizeList) map[string][]row {
	return map[string][]row{
		"speed":   slices.Concat(allocationRows(sizes), scalingRows(sizes)),
		"methods": slices.Concat(codecRows(), accessorRows(), readRows(), writeRows(), lifeRows(), compositeRows()),
		"codecs":  sliceCodecRows(),
		"streams": streamRows(),
		"dropin":  dropInRows(),
	}
}

// speedSuite measures in several builds. A tight loop, ours or a peer's, can take twice as long
// when it happens to straddle a cache line, and one build would report its own luck.
func speedSuite(dir, suite string, all map[string][]row) error {
	rows := all[suite]
	results := make([]result, len(rows))
	for i, r := range rows {
		results[i] = result{r, samples{Ratios: make(map[string][]float64)}}
	}
	for seed := 1; seed <= *runs**layouts; seed++ {
		program, err := build(dir, module+"/tests/bench", "-tags="+buildTags, fmt.Sprint("-ldflags=-randlayout=", seed))
		if err != nil {
			return err
		}
		measured, err := inProcess[[]samples](program, "time "+suite, os.Args[1:]...)
		if err != nil {
			return err
		}
		for i, s := range measured {
			r := &results[i]
			r.Nanos = append(r.Nanos, s.Nanos...)
			for name, ratios := range s.Ratios {
				r.Ratios[name] = append(r.Ratios[name], ratios...)
			}
		}
	}
	fmt.Print("\n| Work | ns | Peer | Ratio | Over the runs | At most | Aim | |\n|---|--:|---|--:|--:|--:|--:|---|\n")
	for _, r := range results {
		fmt.Printf("| %s | %.2f | %s | %s | %s | %s | %s | %s |\n", r.name, median(r.Nanos), r.peer, figure(r.ratio()),
			spread(r.Ratios[r.peer]), figure(r.atMost), figure(r.aim), r.verdict())
	}
	if suite != "speed" {
		printOthers(results, "netpoll")
		return nil
	}
	printPeers(results)
	if *chartPath == "" {
		return nil
	}
	return os.WriteFile(*chartPath, chart(results), 0o666)
}

// printOthers gives our time over that of a contender that is not the row's peer.
func printOthers(results []result, name string) {
	head := "\n| Work | Over " + name + " |\n|---|--:|\n"
	for _, r := range results {
		if ratios := r.Ratios[name]; name != r.peer && len(ratios) > 0 {
			fmt.Printf("%s| %s | %s |\n", head, r.name, spread(ratios))
			head = ""
		}
	}
}

func printPeers(results []result) {
	head, rule := "\n| Work |", "|---|"
	for _, p := range peers() {
		head, rule = head+" "+p.name+" |", rule+"--:|"
	}
	fmt.Println(head + "\n" + rule)
	for _, r := range results {
		if len(r.Ratios) > 1 {
			line := "| " + r.name + " |"
			for _, p := range peers() {
				line += " " + figure(median(r.Ratios[p.name])) + " |"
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

func (r result) ratio() float64 { return median(r.Ratios[r.peer]) }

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
func measure(r row) samples {
	a := newAllocator()
	defer a.Trim()
	defer releaseKept()
	ours, others := r.prepare(a)
	all := append([]contender{{work: ours}}, others...)
	counts := make([]int, len(all))
	for i, c := range all {
		counts[i] = calibrate(c.work, r.least)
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
	s := samples{nanos[0], make(map[string][]float64)}
	for i, c := range others {
		for round, ours := range nanos[0] {
			s.Ratios[c.name] = append(s.Ratios[c.name], ours/nanos[i+1][round])
		}
	}
	return s
}

func timed(w work, n int) time.Duration {
	start := time.Now()
	w(n)
	return time.Since(start)
}

// calibrate returns the number of operations that fill a turn once w has warmed up.
func calibrate(w work, least int) int {
	n := max(least, 64)
	for min(timed(w, n), timed(w, n)) < *turn*2/3 {
		n *= 2
	}
	return n
}
