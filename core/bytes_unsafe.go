package core

import (
	"unsafe"

	"github.com/bufsmith/bufsmith/core/internal/osmem"
)

// StringBytes returns the bytes of s without copying them. They must not be changed.
func StringBytes(s string) []byte { return unsafe.Slice(unsafe.StringData(s), len(s)) }

// BytesString returns p as a string without copying it. It must not be changed afterwards.
func BytesString(p []byte) string { return unsafe.String(unsafe.SliceData(p), len(p)) }

// Overlap reports whether p and q have a byte in common.
func Overlap(p, q []byte) bool {
	return len(p) > 0 && len(q) > 0 && (osmem.Address(p)-osmem.Address(q) < uintptr(len(q)) || osmem.Address(q)-osmem.Address(p) < uintptr(len(p)))
}
