package core

import (
	"unsafe"

	"github.com/bufsmith/bufsmith/core/internal/osmem"
)

// StringBytes returns the bytes of s without copying them. They must not be changed.
func StringBytes(s string) []byte { return unsafe.Slice(unsafe.StringData(s), len(s)) }

// Overlap reports whether p and q have a byte in common.
func Overlap(p, q []byte) bool {
	return len(p) > 0 && len(q) > 0 && (osmem.Address(p)-osmem.Address(q) < uintptr(len(q)) || osmem.Address(q)-osmem.Address(p) < uintptr(len(p)))
}
