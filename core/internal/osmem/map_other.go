//go:build race || !(unix || windows)

package osmem

// Mapped reports whether memory comes from the OS and not from the Go heap.
const Mapped = false

// PurgeZeroes reports whether the pages that [Purge] has taken read as zeros.
const PurgeZeroes = false

func sysMap(size int) ([]byte, error) { return make([]byte, size), nil }

// Only the collector can give Go memory back, once nothing points at it.
func sysPurge([]byte) error { return nil }
func sysUnmap([]byte) error { return nil }
