//go:build !asan

// Package asan tells the address sanitizer which of a pool's memory is free. In any other build it does nothing.
package asan

// Poison makes any use of mem stop the program.
func Poison([]byte) {}

// Unpoison undoes Poison.
func Unpoison([]byte) {}
