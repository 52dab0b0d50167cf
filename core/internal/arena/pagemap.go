package arena

import (
	"sync"
	"sync/atomic"

	"github.com/bufsmith/bufsmith/core/internal/budget"
	"github.com/bufsmith/bufsmith/core/internal/osmem"
)

// A pageMap finds the [Loans] at an address, and takes no lock to do so. It is a hash table of leaves, each of
// which has an entry for every frame in a stretch of addresses. A frame is the least alignment of a chunk, so
// none is shared by two spans.
type pageMap struct {
	mu    sync.Mutex // held to change anything
	roots [1024]atomic.Pointer[leaf]
}

const (
	frame     = budget.ChunkAlignment
	leafBytes = 8 << 20
)

type leaf struct {
	number uintptr // its first address, over leafBytes
	next   atomic.Pointer[leaf]
	used   int // entries that are not nil
	frames [leafBytes / frame]atomic.Pointer[Loans]
}

// link returns the pointer to the leaf of an address, or the nil one where that belongs.
func (m *pageMap) link(address uintptr) *atomic.Pointer[leaf] {
	link := &m.roots[address/leafBytes%uintptr(len(m.roots))]
	for l := link.Load(); l != nil && l.number != address/leafBytes; l = link.Load() {
		link = &l.next
	}
	return link
}

func (m *pageMap) get(address uintptr) *Loans {
	for l := m.roots[address/leafBytes%uintptr(len(m.roots))].Load(); l != nil; l = l.next.Load() {
		if l.number == address/leafBytes {
			return l.frames[address%leafBytes/frame].Load()
		}
	}
	return nil
}

// set points the frames of mem at loans, which may be nil. The caller holds m.mu.
func (m *pageMap) set(mem []byte, loans *Loans) {
	for offset := 0; offset < len(mem); offset += frame {
		address := osmem.Address(mem) + uintptr(offset)
		link := m.link(address)
		if link.Load() == nil && loans != nil {
			link.Store(&leaf{number: address / leafBytes})
		}
		if l := link.Load(); l != nil {
			if l.set(address, loans); l.used == 0 {
				link.Store(l.next.Load())
			}
		}
	}
}

func (l *leaf) set(address uintptr, loans *Loans) {
	if entry := &l.frames[address%leafBytes/frame]; entry.Load() != loans {
		if entry.Swap(loans) == nil {
			l.used++
		} else if loans == nil {
			l.used--
		}
	}
}

// forget is for a chunk that is going back.
func (m *pageMap) forget(c *chunk) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if c.mapped {
		m.set(c.block.Bytes, nil)
	}
}

// LoansAt returns the only Loans that could have lent a slice which starts where p does, or nil.
func (g *Group) LoansAt(p []byte) *Loans { return g.pages.get(osmem.Address(p)) }

// Loans returns that of the span, or nil if OpenLoans has not been called.
func (s *Span) Loans() *Loans { return s.loans.Load() }

// OpenLoans is Loans that makes one if need be. It is for the holder of one of the slots, and not for a huge block.
func (s *Span) OpenLoans() *Loans {
	if l := s.Loans(); l != nil {
		return l
	}
	g := s.arena.group
	g.pages.mu.Lock()
	defer g.pages.mu.Unlock()
	if l := s.Loans(); l != nil {
		return l
	}
	size, l := g.Geometry.Classes[s.class].Size, g.LoansAt(s.mem)
	if l == nil || l.start != osmem.Address(s.mem) || l.class != s.class {
		l = newLoans(s, size)
	}
	l.span, s.chunk.mapped = s, true
	g.pages.set(s.mem[:(len(s.mem)/size-1)*size+1], l) // as far as the start of the last slot
	s.loans.Store(l)
	return l
}
