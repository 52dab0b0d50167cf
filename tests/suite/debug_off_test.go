//go:build !bytebuf_debug && !asan

package suite

const debugBuild = false
