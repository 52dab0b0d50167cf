package core

import (
	"unsafe"
)

// A stock is a stack of headers, in as many places as its cache has granted it. Places from n on
// are stale but harmless: a header only points at memory that it holds.
//
//	top = the address of places[n-1]'s header, or 0 if n = 0
//
// top repeats what places says, so that a pop need not wait for n. Without it a cycle is one long
// chain of loads, from n to the header to its stock to n again, which takes half as long again on
// some processors. It is a number because places keeps the header alive, and a pointer would cost
// each pop a write barrier. A nil before places[0] is what the last pop finds beneath it.
type stock struct {
	top    uintptr
	n      uint
	places []*Header
}

const word = unsafe.Sizeof(uintptr(0))

// newest returns the top header, or nil.
func (s *stock) newest() *Header { return *(**Header)(unsafe.Pointer(&s.top)) }

// place returns the address of places[i], for -1 ≤ i < len(places).
func (s *stock) place(i uint) unsafe.Pointer {
	return unsafe.Add(unsafe.Pointer(unsafe.SliceData(s.places)), uintptr(i)*word)
}

func (s *stock) len() int      { return int(s.n) }
func (s *stock) hasSome() bool { return s.n > 0 }
func (s *stock) hasRoom() bool { return s.n < uint(len(s.places)) }

// setLen says how many of the places are taken.
func (s *stock) setLen(n int) {
	if s.n, s.top = uint(n), 0; n > 0 {
		s.top = uintptr(unsafe.Pointer(s.places[n-1]))
	}
}

// pop is for a stock that has some.
func (s *stock) pop() *Header {
	h := s.newest()
	s.top = *(*uintptr)(s.place(s.n - 2))
	s.n--
	h.idle = false
	return h
}

func (s *stock) push(h *Header) {
	s.places[s.n], s.top = h, uintptr(unsafe.Pointer(h))
	s.n++
}

// resize gives the stock size ≥ n places.
func (s *stock) resize(size int) {
	if size > cap(s.places) {
		// Whole cache lines, so that no other processor's stock shares one.
		const line = 16
		s.places = append(make([]*Header, 1, max(size, 2*cap(s.places))/line*line+line), s.places...)[1:]
	}
	s.places = s.places[:size]
}

// remove takes out n headers from position i.
func (s *stock) remove(i, n int) {
	copy(s.places[i:], s.places[i+n:s.n])
	s.setLen(s.len() - n)
}

// unneeded returns how many of the oldest headers have not been out since the last call. It marks
// the headers, which spares each pop the keeping of a low-water mark.
func (s *stock) unneeded() (n int) {
	for i, h := range s.places[:s.n] {
		if h.idle && n == i {
			n++
		}
		h.idle = true
	}
	return n
}
