package main

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

const module = "github.com/bufsmith/bufsmith"

// build compiles a program into dir.
func build(dir, pkg string, flags ...string) (program string, err error) {
	program = filepath.Join(dir, path.Base(pkg)+".exe")
	if out, err := exec.Command("go", slices.Concat([]string{"build", "-o", program}, flags, []string{pkg})...).CombinedOutput(); err != nil {
		return "", fmt.Errorf("building %s, which needs tests/bench as the current folder: %w: %s", pkg, err, out)
	}
	return program, nil
}

// jobVariable tells a copy of this program to do one job. Resident memory and the layout of the
// code belong to a whole process, so each figure for them needs a new one.
const jobVariable = "BENCH_JOB"

func self() string { return must(os.Executable()) }

// inProcess runs a job in a new process and returns what it measured.
func inProcess[R usage | storeUsage | mallocUsage | cacheUsage | []samples | []float64](program, job string, args ...string) (result R, err error) {
	cmd := exec.Command(program, args...)
	cmd.Env, cmd.Stderr = append(os.Environ(), jobVariable+"="+job), os.Stderr
	out, err := cmd.Output()
	if err != nil {
		return result, fmt.Errorf("%s: %w", job, err)
	}
	err = json.Unmarshal(out, &result)
	return result, err
}

func runJob(job string, sizes *sizeList, rows map[string][]row) error {
	out := json.NewEncoder(os.Stdout)
	switch kind, who, _ := strings.Cut(job, " "); kind {
	case "time":
		var all []samples
		for _, r := range rows[who] {
			all = append(all, measure(r))
		}
		return out.Encode(all)
	case "replace":
		return out.Encode(churners[who](sizes, replacement))
	case "gigabyte":
		return out.Encode(churners[who](sizes, gigabyte(sizes)))
	case "cap":
		return out.Encode(fillCap(capLoads[who]()))
	case "store":
		args := strings.Fields(who) // the load, whether to delete, and the contender
		return out.Encode(storeLoads[must(strconv.Atoi(args[0]))].run(heaps[args[2]](), args[1] == "true"))
	case "malloc":
		shape, contender, _ := strings.Cut(who, " ")
		return out.Encode(shapes[must(strconv.Atoi(shape))].measure(contender))
	case "cache":
		return out.Encode(measureCache(who))
	case "subscribers":
		runSubscribers(strings.Fields(who))
		return nil
	case "broker":
		size, who, _ := strings.Cut(who, " ")
		return out.Encode(brokerMemory(must(strconv.Atoi(size)), brokerMakers[who]))
	case "locks":
		runLocks(who)
		return nil
	case "tally":
		runTally(who)
		return nil
	case "append":
		size, who, _ := strings.Cut(who, " ")
		if who == heapName {
			return out.Encode(appendTo(must(strconv.Atoi(size)), newAllocator().HeapBuffer))
		}
		return out.Encode(appendTo(must(strconv.Atoi(size)), newAllocator().DirectBuffer))
	}
	return fmt.Errorf("unknown job %q", job)
}

// resident returns a figure of a Linux process in bytes: VmRSS, or its peak VmHWM.
func resident(pid int, field string) float64 {
	_, rest, _ := strings.Cut(string(must(os.ReadFile(fmt.Sprintf("/proc/%d/status", pid)))), field+":")
	return 1024 * must(strconv.ParseFloat(strings.Fields(rest)[0], 64))
}

// cpuSeconds returns the time that all the threads of this Linux process have run for.
func cpuSeconds() (seconds float64) {
	for _, thread := range must(filepath.Glob("/proc/self/task/*/schedstat")) {
		seconds += must(strconv.ParseFloat(strings.Fields(string(must(os.ReadFile(thread))))[0], 64)) / 1e9
	}
	return seconds
}
