//go:build (amd64 || arm64) && !purego

package prefetch

// Ends fetches the cache lines of the first and the last of n bytes.
func Ends(address, n uintptr)

// ToWrite fetches the cache lines of about n bytes, and takes them from any other core that has them.
func ToWrite(address, n uintptr)
