package sysmem

import (
	"math"
	"os"

	"golang.org/x/sys/unix"
)

func total() int64 { return least(linuxTotal(os.DirFS("/")), kernelTotal()) }

// kernelTotal asks by system calls, since a sandbox may hide /proc.
func kernelTotal() (total int64) {
	var info unix.Sysinfo_t
	if unix.Sysinfo(&info) == nil {
		total = int64(info.Totalram) * int64(info.Unit)
	}
	for _, resource := range [...]int{unix.RLIMIT_DATA, unix.RLIMIT_AS} {
		var limit unix.Rlimit
		if unix.Getrlimit(resource, &limit) == nil && limit.Cur < math.MaxInt64 {
			total = least(total, int64(limit.Cur))
		}
	}
	return total
}
