package osmem

import (
	"os"
	"strings"
	"sync"

	"golang.org/x/sys/unix"
)

// CanPurgeGo reports whether [PurgeGo] does anything here.
const CanPurgeGo = true

// CanPopulate reports whether [Populate] does anything here.
const CanPopulate = true

// countsMappings is true where a process may have only so many regions, and purged pages read as zeros.
const countsMappings = true

// PurgeGo is [Purge] for part of a Go object that has no pointers. Linux takes the pages and leaves the
// mapping as it was, and the runtime assumes nothing about what such an object holds, then or after
// it is freed.
func PurgeGo(mem []byte) bool { return advise(mem, unix.MADV_DONTNEED) }

// KeepSmallPages stops the kernel from joining the pages of mem into huge ones, which would fill
// in those that have been purged.
func KeepSmallPages(mem []byte) { advise(mem, unix.MADV_NOHUGEPAGE) }

// Populate has the system back the whole pages in mem now, which costs about half as much as a fault for each.
// It changes no byte. Kernels before 5.14 refuse, and then the pages fault as usual.
func Populate(mem []byte) { advise(mem, unix.MADV_POPULATE_WRITE) }

func advise(mem []byte, advice int) bool {
	mem = WholePages(mem)
	return len(mem) == 0 || unix.Madvise(mem, advice) == nil
}

func addressesLimited() bool {
	for _, resource := range [...]int{unix.RLIMIT_DATA, unix.RLIMIT_AS} {
		var limit unix.Rlimit
		if unix.Getrlimit(resource, &limit) == nil && limit.Cur != unix.RLIM_INFINITY {
			return true
		}
	}
	return neverOvercommits()
}

var neverOvercommits = sync.OnceValue(func() bool {
	mode, _ := os.ReadFile("/proc/sys/vm/overcommit_memory")
	return strings.TrimSpace(string(mode)) == "2"
})
