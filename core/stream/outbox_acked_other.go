//go:build !linux

package stream

import "io"

const canCountAcked = false

func countAcked(io.Writer) uint64 { return 0 }
