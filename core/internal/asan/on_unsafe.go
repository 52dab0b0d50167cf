//go:build asan

// Package asan tells the address sanitizer which of a pool's memory is free. In any other build it does nothing.
package asan

/*
#include <sanitizer/asan_interface.h>
*/
import "C"

import "unsafe"

// Poison makes any use of mem stop the program.
func Poison(mem []byte) {
	C.__asan_poison_memory_region(unsafe.Pointer(unsafe.SliceData(mem)), C.size_t(len(mem)))
}

// Unpoison undoes Poison.
func Unpoison(mem []byte) {
	C.__asan_unpoison_memory_region(unsafe.Pointer(unsafe.SliceData(mem)), C.size_t(len(mem)))
}
