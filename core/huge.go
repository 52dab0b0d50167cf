package core

import "slices"

// allocHuge gives the bare header h a block of its own.
func (a *Arena) allocHuge(h *Header, size int) error {
	p := a.pool
	if p.pooled {
		p.shedSpares(size)
	}
	b, err := p.memory.getHuge(size)
	if err != nil {
		return err
	}
	a.mu.Lock()
	a.hugeAllocs++
	a.hugeBytes += int64(size)
	a.mu.Unlock()
	h.attach(&span{pool: p, arena: a, mem: b.Bytes, mapping: b.mapping, stock: noStock}, b.Bytes[:0:size])
	return nil
}

// freeHuge gives back the block of h and leaves it bare.
func (p *Pool) freeHuge(h *Header) {
	s := h.span
	h.detach()
	if s.mapping == nil || !HasDirectMemory { // else the pages are about to vanish
		p.scrub(s.mem)
	}
	p.memory.putHuge(Block{s.mem, s.mapping})
	a := s.arena
	a.mu.Lock()
	a.hugeFrees++
	a.hugeBytes -= int64(len(s.mem))
	a.mu.Unlock()
}

// shedSpares gives back size bytes of spare chunks, which a huge block cannot use
// and would otherwise be stacked on. Each arena keeps one.
func (p *Pool) shedSpares(size int) {
	for _, a := range p.arenas {
		a.mu.Lock()
		for ; size > 0 && len(a.spare) > 1; size -= p.geometry.chunkSize() {
			a.dropChunk(slices.Index(a.chunks, a.spare[0]))
		}
		a.mu.Unlock()
	}
}
