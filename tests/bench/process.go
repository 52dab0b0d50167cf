package main

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
)

// jobVariable tells a copy of this program to do one job. Resident memory belongs to a whole
// process, so each figure for it needs a new one.
const jobVariable = "BENCH_JOB"

func jobCommand(job string) *exec.Cmd {
	cmd := exec.Command(must(os.Executable()), "-sizes", *sizesPath)
	cmd.Env, cmd.Stderr = append(os.Environ(), jobVariable+"="+job), os.Stderr
	return cmd
}

// inProcess runs a job in a new process and returns what it measured.
func inProcess(job string) (u usage, err error) {
	out, err := jobCommand(job).Output()
	if err != nil {
		return u, fmt.Errorf("%s: %w", job, err)
	}
	return u, json.Unmarshal(out, &u)
}

func runJob(job string, sizes *sizeList) error {
	var u usage
	switch kind, who, _ := strings.Cut(job, " "); kind {
	case "replace":
		u = churners[who](sizes, replacement)
	case "gigabyte":
		u = churners[who](sizes, gigabyte(sizes))
	case "append":
		u = appendTo(must(strconv.Atoi(who)))
	case "serve":
		return serveBaseline()
	default:
		return fmt.Errorf("unknown job %q", job)
	}
	return json.NewEncoder(os.Stdout).Encode(u)
}

// resident returns a figure of a Linux process in bytes: VmRSS, or its peak VmHWM.
func resident(pid int, field string) float64 {
	_, rest, _ := strings.Cut(string(must(os.ReadFile(fmt.Sprintf("/proc/%d/status", pid)))), field+":")
	return 1024 * must(strconv.ParseFloat(strings.Fields(rest)[0], 64))
}
