//go:build !bytebuf_debug

package suite

const debugBuild = false
