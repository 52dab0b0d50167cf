//go:build bytebuf_debug || asan

package callsite

import "sync/atomic"

// A Place is a stack that only a debug build records. The zero Place is none.
type Place struct{ stack Stack }

// Here returns the caller's place.
func Here() Place { return Place{Capture()} }

// Describe formats a place from the user's frame outwards, after a heading. It returns "" for none.
func (f Finder) Describe(heading string, p Place) string {
	if p.stack[0] == 0 {
		return ""
	}
	return "\n" + heading + ":\n" + f.Trim(p.stack).String()
}

// A Latch is a Place that one goroutine may set while others read it.
type Latch struct{ place atomic.Pointer[Place] }

// Set makes it the caller's place.
func (l *Latch) Set() { l.place.Store(new(Here())) }

// Place returns the zero Place before Set.
func (l *Latch) Place() Place {
	if p := l.place.Load(); p != nil {
		return *p
	}
	return Place{}
}
