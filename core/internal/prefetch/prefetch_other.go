//go:build !(amd64 || arm64) || purego

package prefetch

// Ends does nothing here.
func Ends(_, _ uintptr) {}

// ToWrite does nothing here.
func ToWrite(_, _ uintptr) {}
