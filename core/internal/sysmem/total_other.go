//go:build !(linux || darwin || dragonfly || freebsd || netbsd || openbsd || windows)

package sysmem

func total() int64 { return 0 }
