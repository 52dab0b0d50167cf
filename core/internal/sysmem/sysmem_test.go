package sysmem

import (
	"os"
	"runtime"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
)

func TestLinux(t *testing.T) {
	const (
		machine   = 8 << 30
		cgroup    = "proc/self/cgroup"
		mounts    = "proc/self/mountinfo"
		v2        = "1 0 8:1 / / rw - ext4 /dev/sda rw\n30 1 0:26 / /cg rw shared:4 - cgroup2 cgroup2 rw\n"
		v1        = "31 1 0:27 / /cg/cpu rw - cgroup cgroup rw,cpu\n32 1 0:28 / /cg/memory rw - cgroup cgroup rw,memory\n"
		container = `32 1 0:28 /pods/one /cg\040x rw - cgroup cgroup rw,memory` + "\n"
		unlimited = "9223372036854771712\n"
	)
	type files = map[string]string
	for name, c := range map[string]struct {
		files
		want int64
	}{
		"no groups":            {files{}, machine},
		"nothing is known":     {files{"proc/meminfo": ""}, 0},
		"v2":                   {files{cgroup: "0::/a/b\n", mounts: v2, "cg/a/b/memory.max": "1000\n", "cg/a/memory.max": "max\n"}, 1000},
		"v2, a parent's":       {files{cgroup: "0::/a/b:c\n", mounts: v2, "cg/a/b:c/memory.max": "1000\n", "cg/a/memory.max": "700\n"}, 700},
		"v2, only high":        {files{cgroup: "0::/a/b\n", mounts: v2, "cg/a/b/memory.max": "max\n", "cg/a/memory.high": "600\n"}, 600},
		"v2, high above max":   {files{cgroup: "0::/a\n", mounts: v2, "cg/a/memory.max": "400\n", "cg/a/memory.high": "600\n"}, 400},
		"v2, in a namespace":   {files{cgroup: "0::/\n", mounts: v2, "cg/memory.max": "500\n"}, 500},
		"v2, outside it":       {files{cgroup: "0::/../other\n", mounts: v2, "cg/memory.max": "500\n"}, machine},
		"v2, a sibling's":      {files{cgroup: "0::/a\n", mounts: v2, "cg/b/memory.max": "500\n"}, machine},
		"above the machine":    {files{cgroup: "0::/\n", mounts: v2, "cg/memory.max": "99999999999\n"}, machine},
		"no machine":           {files{"proc/meminfo": "", cgroup: "0::/\n", mounts: v2, "cg/memory.max": "500"}, 500},
		"v1":                   {files{cgroup: "2:cpu:/x\n1:blkio,memory:/a/b\n0::/\n", mounts: v1 + v2, "cg/memory/a/memory.limit_in_bytes": "900\n"}, 900},
		"v1, unlimited":        {files{"proc/meminfo": "", cgroup: "1:memory:/\n", mounts: v1, "cg/memory/memory.limit_in_bytes": unlimited}, 0},
		"v1, in a container":   {files{cgroup: "1:memory:/pods/one\n", mounts: container, "cg x/memory.limit_in_bytes": "300\n"}, 300},
		"v1, a hidden parent":  {files{cgroup: "1:memory:/pods/one\n", mounts: container, "cg x/memory.stat": "rss 1\nhierarchical_memory_limit 200\n"}, 200},
		"v1, another's mount":  {files{cgroup: "1:memory:/pods/one2\n", mounts: container, "cg x/memory.limit_in_bytes": "300\n"}, machine},
		"files that are wrong": {files{cgroup: "?\n0::/a\n", mounts: "- -\n" + v2, "cg/a/memory.max": "-5", "cg/memory.max": "lots"}, machine},
	} {
		tree := fstest.MapFS{"proc/meminfo": {Data: []byte("MemTotal:  8388608 kB\nMemFree: 5 kB\n")}}
		for name, content := range c.files {
			tree[name] = &fstest.MapFile{Data: []byte(content)}
		}
		assert.Equal(t, c.want, linuxTotal(tree), name)
	}
}

func TestThisSystem(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("the answer may be that it is not known")
	}
	assert.Greater(t, Total(), int64(16<<20))
	assert.LessOrEqual(t, Total(), machineMemory(os.DirFS("/")))
}
