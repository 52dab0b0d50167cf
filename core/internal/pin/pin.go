// Package pin gives a goroutine brief exclusive use of a small integer, to index
// per-processor data with.
//
// Between Enter and Leave no other goroutine holds the same id. The goroutine must
// not block, panic, make a system call or enter again there.
package pin
