//go:build race || purego

package pin

import (
	"math/rand/v2"
	"sync"
)

// A Set hands out the number of a lock. The race detector understands that, and
// it needs nothing from the runtime's internals.
type Set struct {
	shards [16]struct {
		sync.Mutex
		_ [56]byte // one cache line each
	}
}

// Enter starts a section and returns its id. It prefers low ids, so a program
// uses only as many as it has sections at once.
func (s *Set) Enter() int {
	for id := range s.shards {
		if s.shards[id].TryLock() {
			return id
		}
	}
	id := rand.N(len(s.shards))
	s.shards[id].Lock()
	return id
}

// Leave ends the section.
func (s *Set) Leave(id int) { s.shards[id].Unlock() }

// Wait returns once every section that began before the call has ended.
func (s *Set) Wait() {
	for id := range s.shards {
		s.shards[id].Lock()
		s.Leave(id)
	}
}
