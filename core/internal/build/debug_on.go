//go:build bytebuf_debug

package build

// Debug reports whether the bytebuf_debug tag is set.
const Debug = true
