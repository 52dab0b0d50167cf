// Package proxy keeps the allocator's own synchronization from the race detector.
//
// The detector reports two accesses only if nothing orders them. Two goroutines that take the same lock are ordered, so
// an allocator with locks would hide every race between goroutines that allocate. The detector can be told to ignore a
// lock, but it then reports what the lock guards.
//
// So in a race build the allocator's work is done by proxies, which are goroutines that the detector has never seen
// hear from the program. The program is ordered after the proxies, and they are ordered after nothing of the program's. No
// chain can then lead from one of its goroutines to another. In any other build, [Call] is a plain call.
//
// Code on either side keeps to these rules, and the detector reports where it does not:
//
//   - A proxy touches nothing that the program has allocated or written. Arguments go by value, and a function captures nothing.
//   - The program reads only what a proxy will never write again, unless it does so in a function marked go:norace.
//   - The program takes none of the allocator's locks, and writes none of its atomics.
//
// To break the last rule is safe, and only lets the detector miss races. A goroutine does so while it waits at the cap, and in
// a testing/synctest bubble, whose clock and channels a proxy could not use.
package proxy
