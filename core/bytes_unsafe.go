package core

import "unsafe"

func address(s []byte) uintptr { return uintptr(unsafe.Pointer(unsafe.SliceData(s))) }

// StringBytes returns the bytes of s without copying them. They must not be changed.
func StringBytes(s string) []byte { return unsafe.Slice(unsafe.StringData(s), len(s)) }

// Overlap reports whether p and q have a byte in common.
func Overlap(p, q []byte) bool {
	return len(p) > 0 && len(q) > 0 && (address(p)-address(q) < uintptr(len(q)) || address(q)-address(p) < uintptr(len(p)))
}
