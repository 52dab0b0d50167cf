package arena

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/bufsmith/bufsmith/core/internal/sizeclass"
	"github.com/bufsmith/bufsmith/core/internal/stack"
)

// An Arena is a set of chunks under one lock, and the subpages cut from them.
type Arena struct {
	group *Group
	id    int
	bins  []bin // by size class

	mu     sync.Mutex // guards the rest, the chunks, and the bins of normal classes
	lists  [numLists]chunkList
	chunks []*chunk // all of them, in a list or spare

	// spare holds the chunks that have fallen out of q000. They take no part in the
	// search, but become the next new chunks, so that a load which keeps emptying a
	// chunk does not keep going to the system for one.
	spare      []*chunk
	spareBytes int64 // what they count for
	opened     bool  // it has had a chunk

	slack int64 // the sum of the chunks'; see room.go
	hand  int   // the chunk that gave up slack last

	spans []*Span // unused ones, for the next runs

	resident int64 // bytes that have been handed out, and have not gone back to the system since

	hugeAllocs, hugeFrees, hugeBytes int64
	blocks                           []*Span            // the spare huge ones, oldest first
	tracked                          map[*Span]struct{} // the live huge ones that have Loans, or a tail that may be cut

	// These may be read without a lock.
	blockBytes  atomic.Int64 // that the spare huge blocks count for
	slotBytes   atomic.Int64 // in the slots that are out, other than huge ones
	emptyBytes  atomic.Int64 // in empty subpages
	purgedBytes atomic.Int64 // the part of resident that has gone back from inside subpages
}

// maxIdleSpans bounds Arena.spans once a burst is over.
const maxIdleSpans = 64

func newArena(g *Group, id int) *Arena {
	a := &Arena{group: g, id: id, bins: make([]bin, len(g.Geometry.Classes))}
	for id := range a.lists {
		a.lists[id].init(id, g.Geometry.ChunkSize())
	}
	return a
}

// A Request is one visit to an arena.
type Request struct {
	Grow      bool // whether it may take more of the budget
	Contended bool // set if it had to wait for a lock

	// Fresh is set to some pages in a row that the request has taken, and that were not resident.
	Fresh     []byte
	freshSpan *Span // the first of them

	wanted int // the bytes that it last asked the budget for
}

func (r *Request) lock(mu *sync.Mutex) {
	if !mu.TryLock() {
		r.Contended = true
		mu.Lock()
	}
}

// noteFresh adds the run at a page of c to r.Fresh, if it follows on from that.
func (r *Request) noteFresh(c *chunk, first int) {
	mem := c.spans[first].mem
	if r.Fresh == nil {
		r.Fresh, r.freshSpan = c.block.Bytes[first*c.pageSize():][:len(mem)], c.spans[first]
	} else if n := len(r.Fresh); n < cap(r.Fresh) && &r.Fresh[:n+1][n] == &mem[0] {
		r.Fresh = r.Fresh[:n+len(mem)]
	}
}

// Alloc fills the front of dst with slots of a class, and returns how far. Only the first is worth more of the
// budget, so an error means that there are none.
func (a *Arena) Alloc(class uint8, dst []Slot, r *Request) (n int, err error) {
	size := a.group.Geometry.Classes[class].Size
	return a.alloc(class, len(dst), r, func(s *Span, most int) {
		for i := range most {
			at := s.takeSlot() * size
			dst[i] = Slot{s, s.mem[at : at : at+size]}
		}
		dst = dst[most:]
	})
}

// AllocTickets is Alloc for slots that are to be plain slices.
func (a *Arena) AllocTickets(class uint8, dst []*Ticket, r *Request) (n int, err error) {
	return a.alloc(class, len(dst), r, func(s *Span, most int) {
		l := s.openLoans()
		for i := range most {
			dst[i] = l.ticket(uintptr(s.takeSlot()))
		}
		dst = dst[most:]
	})
}

// alloc has take take up to most slots in all, so many from each of some spans. take runs under the lock of the class.
func (a *Arena) alloc(class uint8, most int, r *Request, take func(s *Span, n int)) (n int, err error) {
	sc, mu := &a.group.Geometry.Classes[class], a.lockOf(class)
	r.lock(mu)
	for n < most {
		var s *Span
		if sc.Kind == sizeclass.Normal {
			s, err = a.allocRun(class, r, r.Grow && n == 0)
		} else {
			s, err = a.subpageFor(class, r, r.Grow && n == 0)
		}
		if s == nil {
			break
		}
		count := min(most-n, int(s.avail))
		take(s, count)
		if n += count; sc.Kind != sizeclass.Normal {
			a.tookFrom(s)
		}
	}
	a.bins[class].allocs += int64(n)
	a.slotBytes.Add(int64(n) * int64(sc.Size))
	mu.Unlock()
	return n, err
}

// Free takes back slots of one class, which have been unused for the given time.
func (a *Arena) Free(slots []Slot, unused Age) {
	class := slots[0].Span.class
	sc, b, mu := &a.group.Geometry.Classes[class], &a.bins[class], a.lockOf(class)
	mu.Lock()
	b.frees += int64(len(slots))
	a.slotBytes.Add(-int64(len(slots)) * int64(sc.Size))
	for _, slot := range slots {
		if sc.Kind == sizeclass.Normal {
			a.freeRun(slot.Span, unused)
		} else {
			a.freeSmall(b, slot, unused)
		}
	}
	mu.Unlock()
}

// lockOf returns the lock that guards the bin of a class and its spans.
func (a *Arena) lockOf(class uint8) *sync.Mutex {
	if class == sizeclass.None || a.group.Geometry.Classes[class].Kind == sizeclass.Normal {
		return &a.mu
	}
	return &a.bins[class].mu
}

// allocRun returns the pages for a slot or a subpage of a class. It returns nil and
// no error if that takes more of the budget and grow is false. The caller holds a.mu.
func (a *Arena) allocRun(class uint8, r *Request, grow bool) (_ *Span, err error) {
	sc := &a.group.Geometry.Classes[class]
	c := a.findChunk(sc)
	if c == nil && grow {
		c, err = a.growFor(sc.Pages, r)
	}
	if c == nil {
		return nil, err
	}
	first, charged := c.layout.Alloc(sc.Pages), c.charged()
	if c.ledger != nil {
		if counted, err := a.charge(c, first, sc.Pages, r, grow); !counted {
			c.layout.Free(first, sc.Pages)
			return nil, err
		}
	}
	if c.list == nil {
		if _, spare := stack.Pop(&a.spare); spare { // it is the last of those, or else it is new and there are none
			a.spareBytes -= int64(charged)
		}
	}
	s, ok := stack.Pop(&a.spans)
	if !ok {
		s = &Span{arena: a}
	}
	s.class = class
	a.slack -= c.slack()
	a.resident += c.allocRun(s, first, sc.Pages)
	s.divide(sc)
	a.slack += c.slack()
	if s.dirty, s.unused = c.resident(first), 0; !s.dirty {
		r.noteFresh(c, first)
	}
	if prepare := a.group.Prepare; prepare != nil {
		for page := first; page < first+sc.Pages; page++ {
			if !c.resident(page) {
				prepare(c.bytes(page, 1))
			}
		}
	}
	id, usage := qInit, c.usage()
	if c.list != nil {
		id = c.list.id
	}
	for usage >= listBounds[id].max {
		id++
	}
	a.file(c, id)
	return s, nil
}

// findChunk returns a chunk with room for a run of the class, or nil.
func (a *Arena) findChunk(sc *sizeclass.Class) *chunk {
	for _, id := range searchOrder {
		if l := &a.lists[id]; sc.Size <= l.maxSize {
			if c := l.find(sc.Pages); c != nil {
				return c
			}
		}
	}
	if len(a.spare) > 0 {
		return a.spare[len(a.spare)-1]
	}
	return nil
}

// freeRun gives the pages of s back to their chunk. The caller holds a.mu.
func (a *Arena) freeRun(s *Span, unused Age) {
	c := s.chunk
	a.slack -= c.slack()
	c.freeRun(s, unused)
	a.slack += c.slack()
	if s.chunk, s.mem = nil, nil; s.loans.Load() != nil {
		s.loans.Store(nil)
	}
	a.spans = append(a.spans, s)

	id, usage := c.list.id, c.usage()
	if usage == 0 && id != qInit {
		c.list.remove(c)
		a.spare, a.spareBytes = append(a.spare, c), a.spareBytes+int64(c.charged())
		return
	}
	for usage < listBounds[id].min {
		id--
	}
	a.file(c, id)
}

// file puts a chunk whose runs have changed in the given list.
func (a *Arena) file(c *chunk, id int) {
	l := &a.lists[id]
	if c.list == l {
		l.update(c)
		return
	}
	if c.list != nil {
		c.list.remove(c)
	}
	l.add(c)
}

// sweep ages what the arena holds unused and gives back what expires. It reports
// whether anything is left to expire later.
func (a *Arena) sweep(elapsed Age) (pending bool) {
	pending = a.sweepEmptySubpages(elapsed)
	// Purging is slow, so allocation gets a turn after each chunk. A chunk that
	// moves meanwhile moves down, to where the loop has yet to go.
	a.mu.Lock()
	defer a.mu.Unlock()
	for i := len(a.chunks) - 1; i >= 0; i = min(i, len(a.chunks)) - 1 {
		c := a.chunks[i]
		a.resident -= c.sweep(elapsed, a.group.Budget.Purge)
		if c.empty() && !c.dirty {
			a.dropChunk(i)
		}
		pending = pending || c.dirty
		a.mu.Unlock()
		a.mu.Lock()
	}
	if !pending && len(a.spans) > maxIdleSpans {
		a.spans = nil
	}
	return pending
}

// dropChunk gives back a.chunks[i], which is empty. The caller holds a.mu.
func (a *Arena) dropChunk(i int) {
	c := a.chunks[i]
	if c.list != nil {
		c.list.remove(c)
	} else {
		j := slices.Index(a.spare, c)
		a.spare, a.spareBytes = slices.Delete(a.spare, j, j+1), a.spareBytes-int64(c.charged())
	}
	a.chunks = slices.Delete(a.chunks, i, i+1)
	a.slack -= c.slack()
	a.resident -= c.forget(0, len(c.spans))
	if c.covered {
		a.group.pages.uncover(c.block.Bytes)
	}
	a.group.Budget.PutChunk(c.block, c.charged())
}

// dropEmpty gives back the empty subpages, and then the empty chunks.
func (a *Arena) dropEmpty() {
	a.sweepEmptySubpages(Expired)
	a.mu.Lock()
	defer a.mu.Unlock()
	for i := len(a.chunks) - 1; i >= 0; i-- {
		if a.chunks[i].empty() {
			a.dropChunk(i)
		}
	}
}

// dropSpares gives back about size bytes of spare chunks, but keeps the given number. It
// returns what is left of size.
func (a *Arena) dropSpares(size, keep int) int {
	a.mu.Lock()
	defer a.mu.Unlock()
	for ; size > 0 && len(a.spare) > keep; size -= a.group.Geometry.ChunkSize() {
		a.dropChunk(slices.Index(a.chunks, a.spare[0]))
	}
	return size
}
