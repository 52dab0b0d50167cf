//go:build !bytebuf_debug && !asan

package callsite

// A Place is a stack that only a debug build records. The zero Place is none.
type Place struct{}

// Here returns the caller's place.
func Here() Place { return Place{} }

// Describe formats a place from the user's frame outwards, after a heading. It returns "" for none.
func (Finder) Describe(string, Place) string { return "" }

// A Latch is a Place that one goroutine may set while others read it.
type Latch struct{}

// Set makes it the caller's place.
func (*Latch) Set() {}

// Place returns the zero Place before Set.
func (*Latch) Place() Place { return Place{} }
