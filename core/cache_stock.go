package core

import "slices"

// A stock is a stack of headers, in as many places as its cache has granted it.
//
//	0 ≤ low ≤ n ≤ len(places)
//
// Places from n on are stale but harmless: a header only points at memory that it holds.
type stock struct {
	places []*Header
	n      uint32
	low    uint32 // the least n since the last trim: that many were not needed
}

// The fast paths ask first and then act, rather than test what an attempt returns,
// because that compiles to one straight line with no bounds check.

func (s *stock) hasSome() bool { return uint(s.n)-1 < uint(len(s.places)) }
func (s *stock) hasRoom() bool { return uint(s.n) < uint(len(s.places)) }

func (s *stock) pop() *Header {
	n := uint(s.n) - 1
	h := s.places[n]
	if s.n = uint32(n); s.n < s.low {
		s.low = s.n
	}
	return h
}

func (s *stock) push(h *Header) {
	n := uint(s.n)
	s.places[n] = h
	s.n = uint32(n + 1)
}

func (s *stock) len() int { return int(s.n) }

// resize gives the stock size ≥ n places.
func (s *stock) resize(size int) {
	s.places = slices.Grow(s.places, max(size-len(s.places), 0))[:size]
}

// remove takes out n headers from position i.
func (s *stock) remove(i, n int) {
	copy(s.places[i:], s.places[i+n:s.n])
	s.n -= uint32(n)
	s.low = min(s.low, uint32(max(i, int(s.low)-n)))
}
