//go:build !(amd64 || arm64) || purego

package prefetch

// Ends does nothing here.
func Ends(_, _ uintptr) {}
