package core

import (
	"unsafe"
)

// A stock is a stack of headers. Each lies in a cell, and the stock has as many cells as its cache has
// granted it. The cells from n on are stale but harmless, because a header only points at memory that it holds.
//
//	top = the address of the header in cells[n-1], or 0 if n = 0
//
// top repeats what cells says, so that a pop need not wait for n. Without it, allocating and releasing is one long
// chain of loads, from n to the header to its stock to n again, which takes half as long again on
// some processors. It is a number because cells keeps the header alive, and a pointer would cost
// each pop a write barrier.
//
// A pop loads the new top from cells[n-2], and for the last header that is cell -1. So resize puts one more
// element before cells[0], which is always nil. The last pop then sets top to 0 with no test of its own.
type stock struct {
	top   uintptr
	n     uint
	cells []*Header
}

const word = unsafe.Sizeof(uintptr(0))

// newest returns the top header, or nil.
func (s *stock) newest() *Header { return *(**Header)(unsafe.Pointer(&s.top)) }

// cell returns the address of cells[i], for -1 ≤ i < len(cells). A uint wraps round to mean -1.
func (s *stock) cell(i uint) unsafe.Pointer {
	return unsafe.Add(unsafe.Pointer(unsafe.SliceData(s.cells)), uintptr(i)*word)
}

func (s *stock) len() int      { return int(s.n) }
func (s *stock) hasSome() bool { return s.n > 0 }
func (s *stock) hasRoom() bool { return s.n < uint(len(s.cells)) }

// setLen says how many of the cells are taken.
func (s *stock) setLen(n int) {
	if s.n, s.top = uint(n), 0; n > 0 {
		s.top = uintptr(unsafe.Pointer(s.cells[n-1]))
	}
}

// pop is for a stock that has some.
func (s *stock) pop() *Header {
	h := s.newest()
	s.top = *(*uintptr)(s.cell(s.n - 2)) // the nil in cell -1, if h is the last
	s.n--
	h.idle = false
	return h
}

func (s *stock) push(h *Header) {
	s.cells[s.n], s.top = h, uintptr(unsafe.Pointer(h))
	s.n++
}

// resize gives the stock size ≥ n cells.
func (s *stock) resize(size int) {
	if size > cap(s.cells) {
		// Whole cache lines, so that no other processor's stock shares one. The first element is cell -1.
		const line = 16
		s.cells = append(make([]*Header, 1, max(size, 2*cap(s.cells))/line*line+line), s.cells...)[1:]
	}
	s.cells = s.cells[:size]
}

// remove takes out n headers from position i.
func (s *stock) remove(i, n int) {
	copy(s.cells[i:], s.cells[i+n:s.n])
	s.setLen(s.len() - n)
}

// unneeded returns how many of the oldest headers have not been out since the last call. It marks
// the headers, which spares each pop the keeping of a low-water mark.
func (s *stock) unneeded() (n int) {
	for i, h := range s.cells[:s.n] {
		if h.idle && n == i {
			n++
		}
		h.idle = true
	}
	return n
}
