//go:build !bytebuf_debug && !asan

package build

// Debug reports whether the bytebuf_debug tag is set, or the address sanitizer is on.
const Debug = false
