package arena

import (
	"slices"
	"sync"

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
	spare []*chunk

	slack int64 // the sum of the chunks'; see room.go
	hand  int   // the chunk that gave up slack last

	spans []*Span // unused ones, for the next runs

	hugeAllocs, hugeFrees, hugeBytes int64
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

// Alloc passes up to most slots of a class to take, numbered from 0, and returns how many. Only
// the first is worth more of the budget, so an error means that there are none. take runs under a lock.
func (a *Arena) Alloc(class uint8, most int, r *Request, take func(i int, s Slot)) (n int, err error) {
	if a.group.Geometry.Classes[class].Kind != sizeclass.Normal {
		return a.allocSmall(class, most, r, take)
	}
	r.lock(&a.mu)
	for ; n < most; n++ {
		var s *Span
		if s, err = a.allocRun(class, r, r.Grow && n == 0); s == nil {
			break
		}
		take(n, Slot{s, s.mem[:0]})
	}
	a.bins[class].allocs += int64(n)
	a.mu.Unlock()
	return n, err
}

// Free takes back n slots of one class, which have been unused for the given time. It gets them
// from give, which runs under a lock.
func (a *Arena) Free(class uint8, n int, unused Age, give func(i int) Slot) {
	if a.group.Geometry.Classes[class].Kind != sizeclass.Normal {
		a.freeSmall(class, n, unused, give)
		return
	}
	a.mu.Lock()
	a.bins[class].frees += int64(n)
	for i := range n {
		a.freeRun(give(i).Span, unused)
	}
	a.mu.Unlock()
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
	first := c.layout.Alloc(sc.Pages)
	if c.ledger != nil {
		if counted, err := a.charge(c, first, sc.Pages, r, grow); !counted {
			c.layout.Free(first, sc.Pages)
			return nil, err
		}
	}
	if c.list == nil {
		stack.Pop(&a.spare) // it is the last of those, or else it is new and there are none
	}
	s, ok := stack.Pop(&a.spans)
	if !ok {
		s = &Span{arena: a}
	}
	s.class = class
	a.slack -= c.slack()
	c.allocRun(s, first, sc.Pages)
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
	if s.chunk, s.mem = nil, nil; s.Loans() != nil {
		s.loans.Store(nil)
	}
	a.spans = append(a.spans, s)

	id, usage := c.list.id, c.usage()
	if usage == 0 && id != qInit {
		c.list.remove(c)
		a.spare = append(a.spare, c)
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
	for i := range a.bins {
		pending = a.sweepBin(&a.bins[i], elapsed) || pending
	}
	// Purging is slow, so allocation gets a turn after each chunk. A chunk that
	// moves meanwhile moves down, to where the loop has yet to go.
	a.mu.Lock()
	defer a.mu.Unlock()
	for i := len(a.chunks) - 1; i >= 0; i = min(i, len(a.chunks)) - 1 {
		c := a.chunks[i]
		c.sweep(elapsed, a.group.Budget.Purge)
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
		a.spare = slices.Delete(a.spare, j, j+1)
	}
	a.chunks = slices.Delete(a.chunks, i, i+1)
	a.slack -= c.slack()
	a.group.pages.forget(c)
	a.group.Budget.PutChunk(c.block, c.charged())
}

func (a *Arena) inUse() bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	return len(a.chunks) > 0
}

func (a *Arena) dropEmptySubpages() {
	if !a.inUse() {
		return
	}
	for class, sc := range a.group.Geometry.Classes {
		if sc.Kind != sizeclass.Normal {
			a.sweepBin(&a.bins[class], Expired)
		}
	}
}

// dropEmpty gives back the empty subpages, and then the empty chunks.
func (a *Arena) dropEmpty() {
	a.dropEmptySubpages()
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
