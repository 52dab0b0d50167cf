package arena

import (
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/cpu"

	"github.com/bufsmith/bufsmith/core/internal/build"
	"github.com/bufsmith/bufsmith/core/internal/osmem"
	"github.com/bufsmith/bufsmith/core/internal/sizeclass"
)

// A slot that serves plain slices has no header. All that it has on the Go heap is one byte, its ticket, which
// says whether it is on loan. With a bit, lending would need an atomic write.
//
// The tickets of a span lie in cards, each of which is one cache line and ends in an address to count from. So a pointer to
// a ticket is enough to find the slot, and is what a cache keeps of a free one. The other way, the page map leads from an
// address to the span's first card, which starts with the figures for finding the ticket.

// A Ticket is the state of one slot.
type Ticket struct{ state byte }

const onLoan = 1

type card struct {
	tickets [perCard]Ticket
	base    uint64 // the address of the slot of tickets[i] is base + i×size
}

const (
	cardSize = 64
	perCard  = cardSize - 8
)

// Loans is the start of a span's first card, in the place of its first tickets.
//
// Any address may be looked up at any time, so what End reads is fixed for good. When the span ends, its Loans stays in the
// page map with no slot lent, and may serve the next span at that address. It has no pointers, so that the collector need
// not scan it.
type Loans struct {
	start   uintptr
	stride  uint32 // the size of a small slot, or 0 if the span is one slot
	inverse uint32 // 2³²/stride, rounded up

	// These are for whoever holds one of the slots.
	span  uintptr // a chunk or an arena keeps it alive
	size  uint32  // of a slot, unless that is huge
	class uint8
}

// firstTicket is the position of slot 0's ticket in the first card.
const firstTicket = unsafe.Sizeof(Loans{})

// newLoans returns Loans with a ticket for every slot that could start in the given bytes.
func newLoans(start uintptr, stride, bytes int) *Loans {
	cards := 1
	if stride > 0 {
		cards += (int(firstTicket) + bytes/stride) / perCard
	}
	mem := make([]byte, cards*cardSize)
	if osmem.Address(mem)%cardSize != 0 { // Go aligns such sizes, but does not promise to
		mem = make([]byte, (cards+1)*cardSize)
		mem = mem[-osmem.Address(mem)%cardSize:]
	}
	l := (*Loans)(unsafe.Pointer(&mem[0]))
	if l.start, l.stride = start, uint32(stride); stride > 0 {
		l.inverse = uint32((1<<32-1)/uint64(stride) + 1)
	}
	for i := range cards {
		(*card)(unsafe.Pointer(&mem[i*cardSize])).base = uint64(start + (uintptr(i*perCard)-firstTicket)*uintptr(stride))
	}
	return l
}

// serve makes l that of a span whose slots have the given size, which is 0 for a huge one.
func (l *Loans) serve(s *Span, size int) {
	if l.span, l.size, l.class = uintptr(unsafe.Pointer(s)), uint32(size), s.class; l.stride == 0 {
		(*card)(unsafe.Pointer(l)).base = uint64(l.start - firstTicket*uintptr(size))
	}
}

// Ticket returns the ticket of the slot that starts at an address in one of l's frames, or nil if none starts there.
func (l *Loans) Ticket(address uintptr) *Ticket {
	return inline(func() *Ticket {
		offset := address - l.start
		i := uintptr(uint64(uint32(offset)) * uint64(l.inverse) >> 32)
		if i*uintptr(l.stride) != offset {
			return nil
		}
		return l.ticket(i)
	})
}

func (l *Loans) ticket(i uintptr) *Ticket {
	i += firstTicket
	return (*Ticket)(unsafe.Add(unsafe.Pointer(l), i+uintptr(uint32(i)/perCard)*(cardSize-perCard)))
}

// inline lets a function inline whatever it costs; see core's function of that name.
func inline[T any](body func() T) T { return body() }

// Class returns the size class of the slots, or [sizeclass.None].
func (l *Loans) Class() uint8 { return l.class }

// Span returns the span of the slots.
func (l *Loans) Span() *Span { return *(**Span)(unsafe.Pointer(&l.span)) }

// Slot returns the slot that starts where p does.
func (l *Loans) Slot(p []byte) Slot {
	if l.class == sizeclass.None {
		return Slot{l.Span(), l.Span().mem[:0]}
	}
	return Slot{l.Span(), unsafe.Slice(unsafe.SliceData(p), l.size)[:0]}
}

// Address returns where the ticket's slot starts, given its size. It is not for a huge one.
func (t *Ticket) Address(size uintptr) uintptr {
	position := uintptr(unsafe.Pointer(t)) % cardSize
	return uintptr((*card)(unsafe.Add(unsafe.Pointer(t), -position)).base) + position*size
}

// Bytes returns the whole slot, given its size. It is not for a huge one.
func (t *Ticket) Bytes(size uintptr) []byte {
	address := t.Address(size) // the arena keeps the chunk alive
	return unsafe.Slice(*(**byte)(unsafe.Pointer(&address)), size)
}

// word returns the four tickets that t is among, and its position there in bits.
func (t *Ticket) word() (word *uint32, shift uintptr) {
	i := uintptr(unsafe.Pointer(t)) % 4
	if shift = 8 * i; cpu.IsBigEndian {
		shift = 24 - shift
	}
	return (*uint32)(unsafe.Add(unsafe.Pointer(t), -i)), shift
}

// Lend notes that the caller's slot is on loan.
func (t *Ticket) Lend() {
	if build.Race {
		t.lendAtomically()
	} else {
		t.state = onLoan
	}
}

func (t *Ticket) lendAtomically() {
	word, shift := t.word()
	atomic.AndUint32(word, ^(0xff << shift))
	atomic.OrUint32(word, onLoan<<shift)
}

// OnLoan reports whether the slot is on loan.
func (t *Ticket) OnLoan() bool {
	if build.Race {
		word, shift := t.word()
		return byte(atomic.LoadUint32(word)>>shift) == onLoan
	}
	return t.state == onLoan
}

// End ends the slot's loan, and reports whether there was one.
//
// Of two calls for one loan, only the first to add to the byte succeeds. A compare-and-swap would have to load
// the whole word, and that stalls behind the store that Lend has just made.
func (t *Ticket) End() bool {
	return inline(func() bool {
		word, shift := t.word()
		return t.OnLoan() && byte(atomic.AddUint32(word, 1<<shift)>>shift) == onLoan+1
	})
}
