package core

import "sync"

// A shelf is a stack of headers that caches share and trade with in batches. Moving a
// batch copies pointers, and touches no header.
type shelf struct {
	mu      sync.Mutex // guards the rest
	headers []*Header
	low     int // the least len(headers) in the last lowFor: that many were not needed
	lowFor  age
}

func (s *shelf) put(headers []*Header) {
	s.mu.Lock()
	s.headers = append(s.headers, headers...)
	s.mu.Unlock()
}

// take appends up to n headers to dst.
func (s *shelf) take(dst []*Header, n int) []*Header {
	s.mu.Lock()
	keep := max(len(s.headers)-n, 0)
	dst = append(dst, s.headers[keep:]...)
	clear(s.headers[keep:])
	s.headers, s.low = s.headers[:keep], min(s.low, keep)
	s.mu.Unlock()
	return dst
}

func (s *shelf) len() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.headers)
}

// sweep removes the headers that have not been needed for the idle timeout, and reports
// whether any are left.
func (s *shelf) sweep(elapsed age) (unused []*Header, pending bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.low == 0 || elapsed == expired {
		s.low, s.lowFor = len(s.headers), 0
	}
	if s.lowFor += elapsed; s.lowFor > idleAge {
		unused, s.headers = s.headers[:s.low], append([]*Header(nil), s.headers[s.low:]...)
		s.low = 0
	}
	return unused, len(s.headers) > 0
}
