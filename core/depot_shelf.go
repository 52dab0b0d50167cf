package core

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/bufsmith/bufsmith/core/internal/arena"
)

// A shelf is a stack of headers that caches share and trade with in batches. Moving a
// batch copies pointers, and touches no header.
type shelf struct {
	size atomic.Int32 // len(headers), to look at without the lock

	mu      sync.Mutex // guards the rest
	headers []*Header
	low     int // the least len(headers) in the last lowFor: that many were not needed
	lowFor  arena.Age
}

func (s *shelf) put(headers []*Header) {
	s.mu.Lock()
	if len(headers) > cap(s.headers)-len(s.headers) {
		// Growing by quarters, as append does, leaves garbage that an idle program never collects.
		s.headers = slices.Grow(s.headers, 2*len(s.headers)+len(headers))
	}
	s.headers = append(s.headers, headers...)
	s.size.Store(int32(len(s.headers)))
	s.mu.Unlock()
}

// take fills the front of dst with the newest headers, and returns how far.
func (s *shelf) take(dst []*Header) int {
	if s.len() == 0 {
		return 0
	}
	s.mu.Lock()
	keep := max(len(s.headers)-len(dst), 0)
	n := copy(dst, s.headers[keep:])
	clear(s.headers[keep:])
	s.headers, s.low = s.headers[:keep], min(s.low, keep)
	s.size.Store(int32(keep))
	s.mu.Unlock()
	return n
}

func (s *shelf) len() int { return int(s.size.Load()) }

// sweep removes the headers that have not been needed for the idle timeout, and reports
// whether any are left.
func (s *shelf) sweep(elapsed arena.Age) (unused []*Header, pending bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.low == 0 || elapsed == arena.Expired {
		s.low, s.lowFor = len(s.headers), 0
	}
	if s.lowFor += elapsed; s.lowFor > arena.Idle {
		unused, s.headers = s.headers[:s.low], append([]*Header(nil), s.headers[s.low:]...)
		s.low = 0
		s.size.Store(int32(len(s.headers)))
	}
	return unused, len(s.headers) > 0
}
