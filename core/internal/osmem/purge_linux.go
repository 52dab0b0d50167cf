//go:build !race

package osmem

import "golang.org/x/sys/unix"

// sysPurge avoids MADV_FREE, which leaves the pages in the resident set, and so
// on every dashboard, until the machine runs short.
func sysPurge(b []byte) error { return unix.Madvise(b, unix.MADV_DONTNEED) }
