//go:build darwin || dragonfly || freebsd || netbsd || openbsd

package sysmem

import "golang.org/x/sys/unix"

func total() int64 {
	for _, name := range []string{"hw.memsize", "hw.physmem64", "hw.physmem"} {
		if n, err := unix.SysctlUint64(name); err == nil {
			return int64(n)
		}
	}
	return 0
}
