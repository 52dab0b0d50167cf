package core

import (
	"runtime"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/cpu"

	"github.com/bufsmith/bufsmith/core/internal/build"
	"github.com/bufsmith/bufsmith/core/internal/cache"
	"github.com/bufsmith/bufsmith/core/internal/pin"
)

// These are the six calls that a steady load spends its time in. Each spells out a hit, and leaves
// all else to a general path that would do the same.
//
// They repeat each other, and a stock's Pop and Push, on purpose. A cycle is about a hundred
// instructions, and even a helper that inlines costs a few: a condition that it returns is
// stored and tested again, and its call leaves a no-op behind. The benchmarks count them.
//
// A pool starts with its set of caches, so the two have one address.
//
// Under the race detector none of them hits; see pool_race.go.

// A function whose body is passed to one of these inlines whole, since the compiler charges a
// literal at a flat rate and is generous to one that is called once. The plain releases stay out of
// line, as programs have many more of those.

func inline[T any](body func() T) T                                           { return body() }
func inlineGet(body func() (*Header, uint32, error)) (*Header, uint32, error) { return body() }
func inlineRelease(body func() bool) bool                                     { return body() }

// GetClass is Get for a caller that knows the class: the position of the first of the geometry's
// classes that holds the capacity, or NoClass.
func (p *Pool) GetClass(class uint8, capacity int) (*Header, uint32, error) {
	return inlineGet(func() (*Header, uint32, error) {
		if build.Race {
			return p.allocate(capacity, nil)
		}
		id := pin.Enter()
		if uint(id) < cache.MaxPlaces {
			if c := cache.HotAt(unsafe.Pointer(p), id).Load(); c.Countdown != 0 {
				s := &c.Stocks[class]
				if h := (*Header)(s.Newest()); h != nil {
					s.Top = *(*uintptr)(s.Cell(s.N - 2)) // the nil in cell -1, if h is the last
					s.N--
					c.Countdown--
					pin.Leave(id)
					h.Data, h.Live, h.idle = h.Data[:capacity], true, false
					return h, h.Gen, nil
				}
			}
		}
		pin.Leave(id)
		return p.allocate(capacity, nil)
	})
}

// GetClass is [Pool.GetClass] from this cache.
func (c *Cache) GetClass(m Memory, class uint8, capacity int) (*Header, uint32, error) {
	return inlineGet(func() (*Header, uint32, error) {
		if own := c.caches[m&1]; !build.Race && own != nil && own.Countdown != 0 {
			s := &own.Stocks[class]
			if h := (*Header)(s.Newest()); h != nil {
				s.Top = *(*uintptr)(s.Cell(s.N - 2)) // the nil in cell -1, if h is the last
				s.N--
				own.Countdown--
				runtime.KeepAlive(c)
				h.Data, h.Live, h.idle = h.Data[:capacity], true, false
				return h, h.Gen, nil
			}
		}
		return c.Get(m, capacity)
	})
}

// Release drops a reference held in generation gen, and reports whether it was the last.
//
// The compare-and-swap succeeds if the caller's is the only reference, and moves the header to the
// next generation. One that fails costs as much, so a look at the state comes first.
//
//go:nosplit
func (h *Header) Release(gen uint32) bool {
	if build.Checked || h == nil {
		return h.release(gen, nil)
	}
	if h.state.Load() >= lastGen || !h.state.CompareAndSwap(uint64(gen), uint64(gen)+1) {
		return h.release(gen, nil)
	}
	h.Data, h.R, h.W, h.Live, h.Gen = h.Data[:0], 0, 0, false, gen+1
	id := pin.Enter()
	if uint(id) < cache.MaxPlaces {
		if s := cache.HotAt(unsafe.Pointer(h.annex.Load().pool), id).Load().StockAt(h.stock); s.N < uint(len(s.Cells)) {
			*(**Header)(s.Cell(s.N)), s.Top = h, uintptr(unsafe.Pointer(h))
			s.N++
			pin.Leave(id)
			return true
		}
	}
	leaveAndDispose(id, h)
	return true
}

// ReleaseCurrent is Release for a handle that carries no generation. If the caller has the only
// reference, nobody else can change the count, so the release needs no atomic write.
//
//go:nosplit
func (h *Header) ReleaseCurrent() bool {
	if build.Checked || h == nil || !h.Live || atomic.LoadUint32(h.otherRefs()) != 0 {
		return h.releaseCurrent(nil)
	}
	h.Data, h.R, h.W, h.Live = h.Data[:0], 0, 0, false
	id := pin.Enter()
	if uint(id) < cache.MaxPlaces {
		if s := cache.HotAt(unsafe.Pointer(h.annex.Load().pool), id).Load().StockAt(h.stock); s.N < uint(len(s.Cells)) {
			*(**Header)(s.Cell(s.N)), s.Top = h, uintptr(unsafe.Pointer(h))
			s.N++
			pin.Leave(id)
			return true
		}
	}
	leaveAndDispose(id, h)
	return true
}

// Release is [Header.Release] into this cache. If the cache is nil, closed or of
// another allocator, the buffer goes the ordinary way.
func (c *Cache) Release(m Memory, h *Header, gen uint32) (last bool) {
	return inlineRelease(func() bool {
		if build.Checked || c == nil || h == nil || gen >= lastGen || !h.state.CompareAndSwap(uint64(gen), uint64(gen)+1) {
			return c.release(m, h, gen)
		}
		h.Data, h.R, h.W, h.Live, h.Gen = h.Data[:0], 0, 0, false, gen+1
		if own := c.caches[m&1]; own != nil && unsafe.Pointer(own.Gate.Load()) == unsafe.Pointer(h.annex.Load().pool) {
			if s := &own.Stocks[h.stock]; s.N < uint(len(s.Cells)) {
				*(**Header)(s.Cell(s.N)), s.Top = h, uintptr(unsafe.Pointer(h))
				s.N++
				runtime.KeepAlive(c)
				return true
			}
		}
		return c.dispose(m, h)
	})
}

// ReleaseCurrent is Release for a handle that carries no generation.
func (c *Cache) ReleaseCurrent(m Memory, h *Header) bool {
	return inlineRelease(func() bool {
		if build.Checked || c == nil || h == nil || !h.Live || atomic.LoadUint32(h.otherRefs()) != 0 {
			return c.releaseCurrent(m, h)
		}
		h.Data, h.R, h.W, h.Live = h.Data[:0], 0, 0, false
		if own := c.caches[m&1]; own != nil && unsafe.Pointer(own.Gate.Load()) == unsafe.Pointer(h.annex.Load().pool) {
			if s := &own.Stocks[h.stock]; s.N < uint(len(s.Cells)) {
				*(**Header)(s.Cell(s.N)), s.Top = h, uintptr(unsafe.Pointer(h))
				s.N++
				runtime.KeepAlive(c)
				return true
			}
		}
		return c.dispose(m, h)
	})
}

// otherRefs returns the half of the state that counts references beyond the first.
func (h *Header) otherRefs() *uint32 {
	halves := (*[2]uint32)(unsafe.Pointer(&h.state))
	if cpu.IsBigEndian {
		return &halves[0]
	}
	return &halves[1]
}
