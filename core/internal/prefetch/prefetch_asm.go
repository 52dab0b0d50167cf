//go:build (amd64 || arm64) && !purego

package prefetch

// Ends fetches the cache lines of the first and the last of n bytes.
func Ends(address, n uintptr)
