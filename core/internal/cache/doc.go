// Package cache keeps free slots close to those who will ask for them, and gives back the ones that nobody does.
//
// It does not know what a slot is used for. It holds each as an [Entry], which is one pointer, and a [Form] turns slots into
// entries and back. So one allowance, one clock and one argument at the cap serve both buffers and plain slices.
//
// # Nouns
//
//	entry      A free slot as one form keeps it. A bare entry has no slot, and is for a form to make others from.
//	stock      A stack of entries, all of one form and one size class, or all bare.
//	cell       The room for one entry in a stock.
//	cache      The stocks that one P, or one owner, can use without a lock.
//	allowance  The bytes that one cache may spend on cells.
//	place      A P's entry in the table of caches.
//	depot      An arena with the shelves of entries that all caches share.
//	transfer   The depot's shelves for entries that have overflowed from a stock.
//	recycler   The depot's shelf for bare entries.
//	set        All the caches and depots of one group of arenas.
//
// # The path of a request
//
// The caller pops a stock of [Set.Hot], or of a cache of its own. If that fails it calls [Set.Get], which takes a batch from the
// transfer, or else from the arena. If the budget refuses, [Set.Reclaim] empties the caches and has the caller try again. A
// release runs the same way back, and the scavenger returns whatever then lies unused.
//
// # Locks
//
// Locks are taken in this order: scavenger.sweeping, the arena's, scavenger.mu or the queue's, then any one of Set.mu,
// shelf.mu and sizeProfile.mu. A cache has no lock. It belongs to one goroutine at a time.
package cache
