package arena

import (
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/cpu"

	"github.com/bufsmith/bufsmith/core/internal/build"
	"github.com/bufsmith/bufsmith/core/internal/osmem"
)

// Loans says which slots of one span are out as plain slices. Such a slot has nothing else on the Go heap: the
// group's page map finds the Loans from its address.
//
// Any address may be looked up at any time, so all that a lookup reads is fixed for good. When the span
// ends, its Loans stays behind with no slot lent, and serves the next span of that class at that address.
type Loans struct {
	start   uintptr
	size    uint32 // of a slot
	inverse uint32 // 2³²/size, rounded up

	// lent has a byte for each slot, which is onLoan while the slot is. With a bit, lending would need an atomic
	// write too. It is made of whole cache lines, so that no other span's share one.
	lent []uint32

	span  *Span // for whoever holds one of the slots
	class uint8
}

const onLoan = 1

func newLoans(s *Span, size int) (l *Loans) {
	switch slots := len(s.mem) / size; {
	case slots <= 64:
		l = withWords[[16]uint32]()
	case slots <= 128:
		l = withWords[[32]uint32]()
	case slots <= 256:
		l = withWords[[64]uint32]()
	case slots <= 512:
		l = withWords[[128]uint32]()
	default:
		l = &Loans{lent: make([]uint32, (slots+3)/4)}
	}
	l.start, l.size, l.inverse, l.class = osmem.Address(s.mem), uint32(size), uint32((1<<32-1)/uint64(size)+1), s.class
	return l
}

// withWords allocates a Loans together with the array for lent. In a large store both are cache misses, and
// this way they are at least on one page.
func withWords[A [16]uint32 | [32]uint32 | [64]uint32 | [128]uint32]() *Loans {
	both := new(struct {
		Loans
		words A
	})
	both.lent = unsafe.Slice(&both.words[0], len(both.words))
	return &both.Loans
}

// index returns the number of the slot that starts at an address. For any other address it returns some number.
func (l *Loans) index(address uintptr) uintptr {
	return uintptr(uint64(uint32(address-l.start)) * uint64(l.inverse) >> 32)
}

// shift returns the position of slot i's byte within its word.
func shift(i uintptr) uintptr {
	if cpu.IsBigEndian {
		i = ^i
	}
	return 8 * (i % 4)
}

// Lend notes that the caller's slot is on loan.
func (l *Loans) Lend(slot []byte) {
	if i := l.index(osmem.Address(slot)); build.Race {
		atomic.AndUint32(&l.lent[i/4], ^(0xff << shift(i)))
		atomic.OrUint32(&l.lent[i/4], onLoan<<shift(i))
	} else {
		*l.byteOf(i) = onLoan
	}
}

func (l *Loans) byteOf(i uintptr) *byte {
	return (*byte)(unsafe.Add(unsafe.Pointer(unsafe.SliceData(l.lent)), i))
}

// End ends the loan of the slot that starts where p does, and reports whether there was one.
//
// Of two calls for one loan, only the first to add to the byte succeeds. A compare-and-swap would have to load
// the whole word, and that stalls behind the store that Lend has just made.
func (l *Loans) End(p []byte) bool {
	return inline(func() bool {
		i := l.index(osmem.Address(p))
		if l.start+i*uintptr(l.size) != osmem.Address(p) || i/4 >= uintptr(len(l.lent)) {
			return false
		}
		return l.state(i) == onLoan && byte(atomic.AddUint32(&l.lent[i/4], 1<<shift(i))>>shift(i)) == onLoan+1
	})
}

// inline lets End inline whatever it costs; see core's function of that name.
func inline(body func() bool) bool { return body() }

func (l *Loans) state(i uintptr) byte {
	if build.Race {
		return byte(atomic.LoadUint32(&l.lent[i/4]) >> shift(i))
	}
	return *l.byteOf(i)
}

// Slot returns the slot whose loan End has just ended.
func (l *Loans) Slot(p []byte) Slot {
	return Slot{l.span, unsafe.Slice(unsafe.SliceData(p), l.size)[:0]}
}

// Class returns the size class of the slots.
func (l *Loans) Class() uint8 { return l.class }
