package core

import (
	"errors"
	"runtime"

	"github.com/bufsmith/bufsmith/core/internal/arena"
)

// reclaimAndTake is take for a request that the cap or the system has refused with
// err. It tries what costs least first.
func (p *Pool) reclaimAndTake(size int, own *cache, err error) (*Header, error) {
	if limit := p.group.Budget.Limit; limit > 0 && int64(size) > limit {
		return nil, err
	}
	// A cache that is checked out escapes one round, and what a round frees another
	// goroutine may take, so there are a few.
	const rounds = 4
	for round := 0; ; round++ {
		if h := p.borrow(size, own); h != nil {
			return h, nil
		}
		switch round {
		case 0:
			p.group.DropSpares()
		case rounds:
			return nil, err
		default:
			if round == 1 && p.hopeless(size) && p.hopeless(size) { // one count may catch slots on the move
				return nil, err
			}
			runtime.Gosched()
			if own != nil {
				own.drain(0)
			}
			p.scavenger.makeRoom()
		}
		var h *Header
		if h, _, err = p.tryTake(size, own); !errors.Is(err, ErrOutOfMemory) {
			return h, err
		}
	}
}

// hopeless reports whether the live buffers leave no room for size bytes, however they might be
// packed. Emptying the caches would then only slow everybody else.
func (p *Pool) hopeless(size int) bool {
	limit, chunk := p.group.Budget.Limit, int64(p.group.Geometry.ChunkSize())
	if limit == 0 {
		return false
	}
	s := p.stats(false)
	huge := int64(0)
	for _, a := range s.Arenas {
		huge += a.HugeBytes
	}
	inChunks := s.LiveBytes - huge
	if class := p.classes.Of(size); class == NoClass {
		huge += int64(size)
	} else {
		inChunks += int64(p.caches.sizeOf(class))
	}
	return (inChunks+chunk-1)/chunk*chunk+huge > limit
}

// borrow returns a slot from the chunks that any arena already has, or nil.
func (p *Pool) borrow(size int, own *cache) *Header {
	class := p.classes.Of(size)
	if class == NoClass {
		return nil
	}
	h := p.bareHeader(own)
	for _, d := range p.depots.all {
		if n, _ := d.attach(class, []*Header{h}, new(arena.Request)); n == 1 {
			return h
		}
	}
	p.recycle(h, own)
	return nil
}
