// Package layout decides where in a chunk a run of pages goes. It deals in page
// numbers only and never touches the memory.
package layout

import "iter"

// A Layout tracks the free pages of one chunk. It is not safe for concurrent use.
type Layout interface {
	// Alloc takes a run of n pages and returns its first. n is at most Largest.
	Alloc(n int) int
	// Free gives back a run that Alloc returned.
	Free(first, n int)
	// Largest returns the most pages that one Alloc can take now.
	Largest() int
	// FreeRuns yields the first page and length of each free run, in any order.
	FreeRuns() iter.Seq2[int, int]
}
