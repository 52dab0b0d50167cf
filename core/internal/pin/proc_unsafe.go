//go:build !race && !purego

package pin

import (
	"runtime"
	_ "unsafe" // for go:linkname
)

// Enter starts a section and returns its id, which is that of the P that the goroutine runs on.
//
//go:linkname Enter runtime.procPin
func Enter() int

// Leave ends the section. The runtime's function has no use for the id, and does not look at it.
//
//go:linkname Leave runtime.procUnpin
func Leave(id int)

// Wait returns once every section that began before the call has ended.
//
// A pinned goroutine cannot be preempted, so the world cannot stop while it is in
// a section. ReadMemStats stops the world, and is the cheapest call that does so
// without changing a setting. Stopping a P also orders its earlier writes before
// our return.
func Wait() {
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
}
