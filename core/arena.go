package core

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/bufsmith/bufsmith/core/internal/build"
)

// An Arena is a set of chunks under one lock, and the subpages cut from them.
type Arena struct {
	pool        *Pool
	bins        []bin // by size class
	transfer    transfer
	recycler    shelf
	lastTrimmer atomic.Pointer[cache] // only compared; see checkCompany
	caches      int                   // guarded by pool.mu; the number bound to this arena

	mu     sync.Mutex // guards the rest, the chunks, and the bins of normal classes
	lists  [numLists]chunkList
	chunks []*chunk // all of them, in a list or spare

	// spare holds the chunks that have fallen out of q000. They take no part in the
	// search, but become the next new chunks, so that a load which keeps emptying a
	// chunk does not keep going to the system for one.
	spare []*chunk

	spans []*span // unused ones, for the next runs

	hugeAllocs, hugeFrees, hugeBytes int64
}

// maxIdleSpans bounds Arena.spans once a burst is over.
const maxIdleSpans = 64

func newArena(p *Pool) *Arena {
	a := &Arena{pool: p, bins: make([]bin, len(p.geometry.Classes))}
	a.transfer.shelves = make([]shelf, len(a.bins))
	for id := range a.lists {
		a.lists[id].init(id, p.geometry.chunkSize())
	}
	return a
}

// A request is one visit to an arena.
type request struct {
	grow      bool // whether it may reserve a new chunk
	contended bool // whether it had to wait for a lock
}

func (r *request) lock(mu *sync.Mutex) {
	if !mu.TryLock() {
		r.contended = true
		mu.Lock()
	}
}

// alloc attaches slots to the first n of the bare headers. Only the first is worth a
// new chunk, so an error means that n is 0.
func (a *Arena) alloc(class uint8, headers []*Header, r *request) (n int, err error) {
	if a.pool.geometry.Classes[class].Kind != Normal {
		return a.allocSmall(class, headers, r)
	}
	r.lock(&a.mu)
	for ; n < len(headers); n++ {
		var s *span
		if s, err = a.allocRun(class, r.grow && n == 0); s == nil {
			break
		}
		headers[n].attach(s, s.mem[:0])
	}
	a.bins[class].allocs += int64(n)
	a.mu.Unlock()
	return n, err
}

// free takes back the headers' slots, which are of one class, and leaves them bare.
func (a *Arena) free(class uint8, headers []*Header, unused age) {
	if a.pool.geometry.Classes[class].Kind != Normal {
		a.freeSmall(class, headers, unused)
		return
	}
	a.mu.Lock()
	a.bins[class].frees += int64(len(headers))
	for _, h := range headers {
		s := h.span
		h.detach()
		a.freeRun(s, unused)
	}
	a.mu.Unlock()
}

// allocRun returns the pages for a slot or a subpage of a class. It returns nil and
// no error if that takes a new chunk and grow is false. The caller holds a.mu.
func (a *Arena) allocRun(class uint8, grow bool) (*span, error) {
	p := a.pool
	sc := &p.geometry.Classes[class]
	c, err := a.findChunk(sc, grow)
	if c == nil {
		return nil, err
	}
	s, ok := popLast(&a.spans)
	if !ok {
		s = &span{pool: p, arena: a}
	}
	s.class, s.stock = class, p.stockOf(class)
	c.allocRun(s, sc.Pages)
	if build.Debug {
		p.poisonFresh(s)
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

func (a *Arena) findChunk(sc *SizeClass, grow bool) (*chunk, error) {
	for _, id := range searchOrder {
		if l := &a.lists[id]; sc.Size <= l.maxSize {
			if c := l.find(sc.Pages); c != nil {
				return c, nil
			}
		}
	}
	if c, ok := popLast(&a.spare); ok || !grow {
		return c, nil
	}
	g := &a.pool.geometry
	b, err := a.pool.memory.getChunk(g.chunkSize())
	if err != nil {
		return nil, err
	}
	c := newChunk(b, g)
	a.chunks = append(a.chunks, c)
	return c, nil
}

// freeRun gives the pages of s back to their chunk. The caller holds a.mu.
func (a *Arena) freeRun(s *span, unused age) {
	c := s.chunk
	c.freeRun(s, unused)
	s.chunk, s.mem = nil, nil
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
func (a *Arena) sweep(elapsed age) (pending bool) {
	_, pending = a.recycler.sweep(elapsed) // the collector takes the headers that expire
	for i := range a.bins {
		pending = a.sweepBin(&a.bins[i], elapsed) || pending
	}
	// Purging is slow, so allocation gets a turn after each chunk. A chunk that
	// moves meanwhile moves down, to where the loop has yet to go.
	a.mu.Lock()
	defer a.mu.Unlock()
	for i := len(a.chunks) - 1; i >= 0; i = min(i, len(a.chunks)) - 1 {
		c := a.chunks[i]
		c.sweep(elapsed, a.pool.memory.Purge)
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
	a.pool.memory.putChunk(c.block)
}
