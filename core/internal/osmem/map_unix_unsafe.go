//go:build unix && !race

package osmem

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// Mapped reports whether memory comes from the OS and not from the Go heap.
const Mapped = true

// PurgeZeroes reports whether the pages that [Purge] has taken read as zeros.
const PurgeZeroes = true

const (
	protection = unix.PROT_READ | unix.PROT_WRITE
	anonymous  = unix.MAP_ANON | unix.MAP_PRIVATE
)

func sysMap(size int) ([]byte, error) {
	p, err := unix.MmapPtr(-1, 0, nil, uintptr(size), protection, anonymous)
	if err != nil {
		return nil, err
	}
	return unsafe.Slice((*byte)(p), size), nil
}

func sysUnmap(b []byte) error { return unix.MunmapPtr(unsafe.Pointer(&b[0]), uintptr(len(b))) }
