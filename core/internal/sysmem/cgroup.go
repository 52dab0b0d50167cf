package sysmem

import (
	"io/fs"
	"path"
	"slices"
	"strconv"
	"strings"
)

// linuxTotal returns the least memory that the files of a Linux system allow, or 0 if they tell nothing.
func linuxTotal(root fs.FS) int64 {
	total := machineMemory(root) // some containers put their own limit there
	for line := range strings.Lines(read(root, "/proc/self/cgroup")) {
		// A line is "number:controllers:group". That of version 2 names no controller.
		switch fields := strings.SplitN(strings.TrimSuffix(line, "\n"), ":", 3); {
		case len(fields) < 3:
		case fields[1] == "":
			total = least(total, groupLimit(root, "cgroup2", fields[2], "memory.max"))
			total = least(total, groupLimit(root, "cgroup2", fields[2], "memory.high")) // above it the process all but stops
		case slices.Contains(strings.Split(fields[1], ","), "memory"):
			total = least(total, groupLimit(root, "cgroup", fields[2], "memory.limit_in_bytes"))
		}
	}
	return total
}

// read returns "" for a file that cannot be read.
func read(root fs.FS, name string) string {
	content, _ := fs.ReadFile(root, strings.TrimPrefix(path.Clean(name), "/"))
	return string(content)
}

// number returns 0 for anything but a limit. Version 2 writes "max" for none, and version 1 a number near 2⁶³.
func number(text string) int64 {
	n, err := strconv.ParseInt(strings.TrimSpace(text), 10, 63)
	if err != nil {
		return 0
	}
	return n
}

// field returns the number that follows a name at the start of a line.
func field(text, name string) int64 {
	for line := range strings.Lines(text) {
		if words := strings.Fields(line); len(words) > 1 && words[0] == name {
			return number(words[1])
		}
	}
	return 0
}

func machineMemory(root fs.FS) int64 { return 1024 * field(read(root, "/proc/meminfo"), "MemTotal:") }

// groupLimit returns the lowest limit of a group and of those above it, as far as a mount of the given type shows them.
func groupLimit(root fs.FS, mountType, group, file string) (limit int64) {
	for line := range strings.Lines(read(root, "/proc/self/mountinfo")) {
		// A line is "id parent device top folder options ... - type source options".
		before, after, _ := strings.Cut(line, " - ")
		place, kind := strings.Fields(before), strings.Fields(after)
		if len(place) < 5 || len(kind) == 0 || kind[0] != mountType {
			continue
		}
		// A container often sees only its own group, mounted at the top.
		top, folder := unescape(place[3]), unescape(place[4])
		rest, inside := strings.CutPrefix(group+"/", strings.TrimSuffix(top, "/")+"/")
		if !inside || strings.HasPrefix(rest, "../") {
			continue
		}
		for dir := path.Clean(rest); ; dir = path.Dir(dir) {
			if limit = least(limit, number(read(root, path.Join(folder, dir, file)))); dir == "." || dir == "/" {
				break
			}
		}
		// Version 1 also tells of the groups above the mount.
		limit = least(limit, field(read(root, path.Join(folder, rest, "memory.stat")), "hierarchical_memory_limit"))
	}
	return limit
}

func unescape(name string) string {
	return strings.NewReplacer(`\040`, " ", `\011`, "\t", `\012`, "\n", `\134`, `\`).Replace(name)
}
