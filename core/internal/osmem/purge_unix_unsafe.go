//go:build unix && !linux && !race

package osmem

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// sysPurge maps fresh pages over the old ones. Outside Linux, madvise is a hint
// that need not lower the resident set.
func sysPurge(b []byte) error {
	_, err := unix.MmapPtr(-1, 0, unsafe.Pointer(&b[0]), uintptr(len(b)), protection, anonymous|unix.MAP_FIXED)
	return err
}
