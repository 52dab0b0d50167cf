package core

import (
	"slices"
	"unsafe"

	"github.com/bufsmith/bufsmith/core/internal/arena"
	"github.com/bufsmith/bufsmith/core/internal/cache"
)

// A cache keeps a free slot in one of two forms. For a buffer it keeps a header with the slot attached, so that an
// allocation is complete once it has popped that. For a plain slice it keeps only the slot's [arena.Ticket].

// A stock's number is a size class with one of these added.
const (
	asHeader = 0
	asTicket = cache.Second
)

const (
	bare    = cache.Bare // the stock of headers that have no slot
	noStock = cache.None
)

func (h *Header) entry() cache.Entry       { return cache.Entry(h) }
func headerOf(e cache.Entry) *Header       { return (*Header)(e) }
func ticketOf(e cache.Entry) *arena.Ticket { return (*arena.Ticket)(e) }

// freeSlots returns the slots of some entries to their arenas, in runs that have the same one. It tells freed of each run.
func (p *Pool) freeSlots(entries []cache.Entry, unused arena.Age, slotOf func(cache.Entry) arena.Slot, freed func(home int, run []cache.Entry)) {
	var few [2]arena.Slot
	slots := few[:]
	if len(entries) > len(few) { // it takes a while to clear the larger array
		slots = new([cache.MaxBatch]arena.Slot)[:]
	}
	for batch := range slices.Chunk(entries, len(slots)) {
		for i, e := range batch {
			slots[i] = slotOf(e)
		}
		for start, end := 0, 0; start < len(batch); start = end {
			home := slots[start].Span.Arena()
			for end++; end < len(batch) && slots[end].Span.Arena() == home; {
				end++
			}
			p.group.Arenas[home].Free(slots[start:end], unused)
			freed(home, batch[start:end])
		}
	}
}

type headerForm struct{ *Pool }

func (f headerForm) Fetch(c *cache.Cache, class uint8, dst []cache.Entry, r *arena.Request) (n int, err error) {
	var one [1]arena.Slot
	slots := one[:]
	if len(dst) > 1 {
		slots = new([cache.MaxBatch]arena.Slot)[:len(dst)]
	}
	if n, err = c.Arena().Alloc(class, slots, r); n == 0 {
		return 0, err
	}
	spare := c.StockBare(n)
	copy(dst, spare.Cells[spare.Len()-n:spare.Len()])
	spare.Remove(spare.Len()-n, n)
	for i, e := range dst[:n] {
		h := headerOf(e)
		h.attach(slots[i])
		h.stock, h.idle = f.stocks[class], false
	}
	return n, err
}

func (f headerForm) Free(c *cache.Cache, _ uint8, entries []cache.Entry, unused arena.Age) {
	f.freeSlots(entries, unused,
		func(e cache.Entry) arena.Slot { return headerOf(e).detach() },
		func(home int, run []cache.Entry) { f.caches.Recycle(c, home, run) })
}

func (headerForm) Home(_ uint8, e cache.Entry) int { return headerOf(e).span.Arena() }

// Unneeded marks the headers, which spares each pop the keeping of a low-water mark.
func (headerForm) Unneeded(s *cache.Stock) (n int) {
	for i, e := range s.Cells[:s.N] {
		h := headerOf(e)
		if h.idle && n == i {
			n++
		}
		h.idle = true
	}
	return n
}

type ticketForm struct{ *Pool }

func (ticketForm) Fetch(c *cache.Cache, class uint8, dst []cache.Entry, r *arena.Request) (n int, err error) {
	return c.Arena().AllocTickets(class, unsafe.Slice((**arena.Ticket)(unsafe.Pointer(&dst[0])), len(dst)), r)
}

func (f ticketForm) Free(_ *cache.Cache, class uint8, entries []cache.Entry, unused arena.Age) {
	f.freeSlots(entries, unused, func(e cache.Entry) arena.Slot { return f.slotOf(class, e) }, func(int, []cache.Entry) {})
}

func (f ticketForm) Home(class uint8, e cache.Entry) int { return f.slotOf(class, e).Span.Arena() }

// Unneeded goes by the low-water mark, since the tickets share their cache lines with those that other processors write.
func (ticketForm) Unneeded(s *cache.Stock) int {
	n := int(s.Low)
	s.Low = uint32(s.N)
	return n
}

// slotOf returns the slot of an entry that is a ticket.
func (p *Pool) slotOf(class uint8, e cache.Entry) arena.Slot {
	return p.group.SlotOf(ticketOf(e), p.group.Geometry.Classes[class].Size)
}
