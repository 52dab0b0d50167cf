//go:build !race && !purego

package pin

import (
	"runtime"
	_ "unsafe" // for go:linkname
)

// A Set hands out the id of the P that the goroutine runs on.
type Set struct{}

// Enter starts a section and returns its id.
func (*Set) Enter() int { return procPin() }

// Leave ends the section.
func (*Set) Leave(int) { procUnpin() }

// Wait returns once every section that began before the call has ended.
//
// A pinned goroutine cannot be preempted, so the world cannot stop while it is in
// a section. ReadMemStats stops the world, and is the cheapest call that does so
// without changing a setting. Stopping a P also orders its earlier writes before
// our return.
func (*Set) Wait() {
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
}

//go:linkname procPin runtime.procPin
func procPin() int

//go:linkname procUnpin runtime.procUnpin
func procUnpin()
