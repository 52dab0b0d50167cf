// Package pin gives a goroutine brief exclusive use of a small integer, to index
// per-processor data with.
//
// Between Enter and Leave no other goroutine holds the same id of that Set. The
// goroutine must not block, panic or make a system call there.
package pin
