//go:build !race

package proxy

// On reports whether proxies are in use.
func On() bool { return false }

// SwitchOff is for tests of the allocator's insides, and comes before any other call.
func SwitchOff() {}

// Call returns f(a).
func Call[A, R any](f func(A) R, a A) R { return f(a) }

// Do calls f(a).
func Do[A any](f func(A), a A) { f(a) }

// Publish lets proxies see all that the caller has done. It is for the initialization of a package.
func Publish() {}

// Write counts as a write of mem.
func Write([]byte) {}

// HandOn orders the caller before whoever next calls TakeOver on memory that starts where mem does.
func HandOn([]byte) {}

// TakeOver is the other half of HandOn.
func TakeOver([]byte) {}
