package cache

import (
	"sync/atomic"
	"unsafe"
)

// An Entry is a pointer to whatever its form keeps of a free slot. It must not keep the slot's memory alive once the slot has been
// taken, because a stock does not clear the cells that it has popped.
type Entry unsafe.Pointer

// A Stock is a stack of entries. Each lies in a cell, and the stock has as many cells as its cache has granted it.
//
//	Top = the address in Cells[N-1], or 0 if N = 0
//
// Top repeats what Cells says, so that a pop need not wait for N. Without it, allocating and releasing is one long
// chain of loads, from N to the entry to its stock to N again, which takes half as long again on
// some processors. It is a number because Cells keeps the entry alive, and a pointer would cost
// each pop a write barrier.
//
// A pop loads the new Top from Cells[N-2], and for the last entry that is cell -1. So resize puts one more
// element before Cells[0], which is always nil. The last pop then sets Top to 0 with no test of its own.
//
// The fields are exported for fast paths that spell out Pop and Push.
type Stock struct {
	Top   uintptr
	N     uint
	Cells []Entry
	Size  uint32   // of the slots; fixed
	Low   uint32   // the least N since the last trim, for a form that keeps it up when it pops
	_     [16]byte // to one cache line, which also makes indexing one shift
}

// Newest returns the top entry, or nil.
func (s *Stock) Newest() Entry { return *(*Entry)(unsafe.Pointer(&s.Top)) }

// Cell returns the address of Cells[i], for -1 ≤ i < len(Cells). A uint wraps round to mean -1.
func (s *Stock) Cell(i uint) unsafe.Pointer {
	return unsafe.Add(unsafe.Pointer(unsafe.SliceData(s.Cells)), uintptr(i)*unsafe.Sizeof(uintptr(0)))
}

// Len returns the number of entries.
func (s *Stock) Len() int { return int(s.N) }

// HasRoom reports whether there is a free cell.
func (s *Stock) HasRoom() bool { return s.N < uint(len(s.Cells)) }

// setLen says how many of the cells are taken.
func (s *Stock) setLen(n int) {
	if s.N, s.Top, s.Low = uint(n), 0, min(s.Low, uint32(n)); n > 0 {
		s.Top = uintptr(s.Cells[n-1])
	}
}

// Pop is for a stock that is not empty.
func (s *Stock) Pop() Entry {
	e := s.Newest()
	s.Top = *(*uintptr)(s.Cell(s.N - 2)) // the nil in cell -1, if e is the last
	s.N--
	s.Low = min(s.Low, uint32(s.N))
	return e
}

// Push is for a stock that has room.
func (s *Stock) Push(e Entry) {
	s.Cells[s.N], s.Top = e, uintptr(e)
	s.N++
}

// resize gives the stock size ≥ N cells.
func (s *Stock) resize(size int) {
	if size > cap(s.Cells) {
		// Whole cache lines, so that no other processor's stock shares one. The first element is cell -1.
		const line = 16
		s.Cells = append(make([]Entry, 1, max(size, 2*cap(s.Cells))/line*line+line), s.Cells...)[1:]
	}
	s.Cells = s.Cells[:size]
}

// Remove takes out n entries from position i.
func (s *Stock) Remove(i, n int) {
	copy(s.Cells[i:], s.Cells[i+n:s.N])
	s.Low -= uint32(min(max(int(s.Low)-i, 0), n))
	s.setLen(s.Len() - n)
}

// These two index without the checks for nil and bounds that the fast paths have just made.

// HotAt returns where the Set at an address keeps the hot cache of an id below [MaxPlaces].
func HotAt(set unsafe.Pointer, id int) *atomic.Pointer[Cache] {
	const table = unsafe.Offsetof(Set{}.places) + unsafe.Offsetof(places{}.table) + unsafe.Offsetof(place{}.hot)
	return (*atomic.Pointer[Cache])(unsafe.Add(set, table+uintptr(id)*unsafe.Sizeof(place{})))
}

// StockAt returns &c.Stocks[stock].
func (c *Cache) StockAt(stock uint8) *Stock {
	return (*Stock)(unsafe.Add(unsafe.Pointer(c), unsafe.Offsetof(c.Stocks)+uintptr(stock)*unsafe.Sizeof(Stock{})))
}
