//go:build race || purego

package pin

import (
	"math/rand/v2"
	"sync"
)

// An id is the number of a lock. The race detector understands that, and it needs
// nothing from the runtime's internals.
var shards [16]struct {
	sync.Mutex
	_ [56]byte // one cache line each
}

// Enter starts a section and returns its id. It prefers low ids, so a program
// uses only as many as it has sections at once.
func Enter() int {
	for id := range shards {
		if shards[id].TryLock() {
			return id
		}
	}
	id := rand.N(len(shards))
	shards[id].Lock()
	return id
}

// Leave ends the section.
func Leave(id int) { shards[id].Unlock() }

// Wait returns once every section that began before the call has ended.
func Wait() {
	for id := range shards {
		shards[id].Lock()
		Leave(id)
	}
}
