//go:build unix && !race

package osmem

import "golang.org/x/sys/unix"

// Mapped reports whether memory comes from the OS and not from the Go heap.
const Mapped = true

const (
	protection = unix.PROT_READ | unix.PROT_WRITE
	anonymous  = unix.MAP_ANON | unix.MAP_PRIVATE
)

func sysMap(size int) ([]byte, error) { return unix.Mmap(-1, 0, size, protection, anonymous) }

func sysUnmap(b []byte) error { return unix.Munmap(b) }
