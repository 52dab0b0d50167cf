package cache

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/bufsmith/bufsmith/core/internal/arena"
)

// A shelf is a stack of entries that caches share and trade with in batches. Moving a
// batch copies pointers, and follows none.
type shelf struct {
	size atomic.Int32 // len(entries), to look at without the lock

	mu      sync.Mutex // guards the rest
	entries []Entry
	low     int // the least len(entries) in the last lowFor: that many were not needed
	lowFor  arena.Age
}

func (s *shelf) put(entries []Entry) {
	s.mu.Lock()
	if len(entries) > cap(s.entries)-len(s.entries) {
		// Growing by quarters, as append does, leaves garbage that an idle program never collects.
		s.entries = slices.Grow(s.entries, 2*len(s.entries)+len(entries))
	}
	s.entries = append(s.entries, entries...)
	s.size.Store(int32(len(s.entries)))
	s.mu.Unlock()
}

// take fills the front of dst with the newest entries, and returns how far.
func (s *shelf) take(dst []Entry) int {
	if s.len() == 0 {
		return 0
	}
	s.mu.Lock()
	keep := max(len(s.entries)-len(dst), 0)
	n := copy(dst, s.entries[keep:])
	clear(s.entries[keep:])
	s.entries, s.low = s.entries[:keep], min(s.low, keep)
	s.size.Store(int32(keep))
	s.mu.Unlock()
	return n
}

func (s *shelf) len() int { return int(s.size.Load()) }

// sweep removes the entries that have not been needed for the idle timeout, and reports
// whether any are left.
func (s *shelf) sweep(elapsed arena.Age) (unused []Entry, pending bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.low == 0 || elapsed == arena.Expired {
		s.low, s.lowFor = len(s.entries), 0
	}
	if s.lowFor += elapsed; s.lowFor > arena.Idle {
		unused, s.entries = s.entries[:s.low], append([]Entry(nil), s.entries[s.low:]...)
		s.low = 0
		s.size.Store(int32(len(s.entries)))
	}
	return unused, len(s.entries) > 0
}
