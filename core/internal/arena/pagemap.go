package arena

import (
	"iter"
	"sync"
	"sync/atomic"

	"github.com/bufsmith/bufsmith/core/internal/budget"
	"github.com/bufsmith/bufsmith/core/internal/osmem"
)

// A pageMap finds the [Loans] at an address. It is a hash table of leaves, each of which has an entry for every frame
// in a stretch of addresses. A frame is the least alignment of a chunk, so slots of two spans never start in one.
//
// Its lock is taken only when a whole block comes or goes. An entry belongs to the span that has its frame.
type pageMap struct {
	mu    sync.Mutex // held to add or remove a leaf
	roots [1024]atomic.Pointer[leaf]
}

const (
	frame     = budget.ChunkAlignment
	leafBytes = 8 << 20
)

type leaf struct {
	number  uintptr // its first address, over leafBytes
	next    atomic.Pointer[leaf]
	covered int // blocks that have frames here
	frames  [leafBytes / frame]atomic.Pointer[Loans]
}

// link returns the pointer to the leaf of a number, or the nil one where that belongs.
func (m *pageMap) link(number uintptr) *atomic.Pointer[leaf] {
	link := &m.roots[number%uintptr(len(m.roots))]
	for l := link.Load(); l != nil && l.number != number; l = link.Load() {
		link = &l.next
	}
	return link
}

func (m *pageMap) leafAt(address uintptr) *leaf {
	l := m.roots[address/leafBytes%uintptr(len(m.roots))].Load()
	for l != nil && l.number != address/leafBytes {
		l = l.next.Load()
	}
	return l
}

func (m *pageMap) get(address uintptr) *Loans {
	for l := m.roots[address/leafBytes%uintptr(len(m.roots))].Load(); l != nil; l = l.next.Load() {
		if l.number == address/leafBytes {
			return l.frames[address%leafBytes/frame].Load()
		}
	}
	return nil
}

// set points the frames of mem, which is covered, at loans.
func (m *pageMap) set(mem []byte, loans *Loans) {
	for offset := 0; offset < len(mem); offset += frame {
		address := osmem.Address(mem) + uintptr(offset)
		if entry := &m.leafAt(address).frames[address%leafBytes/frame]; entry.Load() != loans {
			entry.Store(loans)
		}
	}
}

// leaves yields the numbers of the leaves that mem lies in.
func leaves(mem []byte) iter.Seq[uintptr] {
	return func(yield func(uintptr) bool) {
		last := (osmem.Address(mem) + uintptr(len(mem)-1)) / leafBytes
		for number := osmem.Address(mem) / leafBytes; number <= last && yield(number); {
			number++
		}
	}
}

// cover makes sure that the frames of a block have entries.
func (m *pageMap) cover(mem []byte) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for number := range leaves(mem) {
		link := m.link(number)
		if link.Load() == nil {
			link.Store(&leaf{number: number})
		}
		link.Load().covered++
	}
}

// uncover undoes cover, for a block that is going back.
func (m *pageMap) uncover(mem []byte) {
	m.set(mem, nil)
	m.mu.Lock()
	defer m.mu.Unlock()
	for number := range leaves(mem) {
		link := m.link(number)
		if link.Load().covered--; link.Load().covered == 0 {
			link.Store(link.Load().next.Load())
		}
	}
}
