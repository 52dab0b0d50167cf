//go:build !linux || race

package osmem

// Remap returns nil here, since only Linux can move pages to a larger mapping.
func Remap([]byte, int) []byte { return nil }
