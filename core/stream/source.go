package stream

import (
	"cmp"
	"fmt"
	"io"
	"math/bits"

	"github.com/bufsmith/bufsmith/core"
)

// A source is what a stream reads, and chooses the size of each read.
//
// The read that matters most is the one with nothing buffered, since an idle connection spends its life
// there. A socket is waited for with no memory at all. Any other connected stream, such as TLS, can only
// be waited for inside its Read, so that read is a short one. If it comes back full, more has probably
// come, and the source is flowing until a read falls short. A source that might carry messages cannot
// be given a short read, and so waits in an ordinary block.
type source struct {
	r     io.Reader
	sizer Sizer

	transport transport
	flowing   bool
	copying   bool // each read becomes a write, so a short one costs a second system call even on TLS

	// A short read costs a call whenever the message is longer. A burst is what comes between two waits,
	// and outgrown rises with each that a short read could not hold and falls with each other. From
	// longHabit up, the source waits in a block that fits its messages.
	outgrown uint8
	burst    int
}

const (
	shortRead = 509  // an odd size, which few messages fill exactly, and which leaves an idle stream within 1 KiB
	plainRead = 4096 // the size of bufio's buffer, which a source of unknown kind may count on
	longHabit = 32
)

// isSocket reports whether the source has been found to be a socket that this platform can wait for.
func (s *source) isSocket() bool {
	return core.CanReadSocket && (s.transport == socketStream || s.transport == socketMessages)
}

// examine finds the transport on first use, and returns it. That is left until the source is about to
// be read, because the LocalAddr of some wrappers blocks.
func (s *source) examine() transport {
	if s.transport == unexamined {
		s.transport = transportOf(s.r)
	}
	return s.transport
}

// waitsInRead reports whether a read with nothing buffered is likely to block, and may be short.
func (s *source) waitsInRead() bool {
	return !s.flowing && !s.isSocket() && s.transport.isConnectedStream()
}

// waitsShort reports whether such a read is to be short. TLS has the whole record in memory of its
// own, so a second read there costs next to nothing.
func (s *source) waitsShort() bool {
	return s.waitsInRead() && (s.outgrown < longHabit || s.transport == recordStream && !s.copying)
}

// readSizes returns the least room that a read may be given, and the size of block that suits it.
func (s *source) readSizes() (least, size int) {
	switch s.transport {
	case unknown:
		// Pieces that stay in the processor's first cache are quickest. A connection gains more by fewer calls.
		return min(plainRead, s.sizer.most), min(s.sizer.Guess(), max(s.sizer.most/2, plainRead), s.sizer.most)
	case inMemory:
		return 1, min(s.sizeForAll(0), s.sizer.most/2)
	case socketMessages, likelyMessages:
		// A byte more than the longest message, so that one which has been cut short shows.
		n := min(s.longestMessage(), core.MaxCapacity-1) + 1
		return n, n
	default:
		return 1, s.sizer.Guess()
	}
}

// sizeForAll returns the size of a block for some bytes and for all that a source in memory has left.
func (s *source) sizeForAll(have int) int {
	return blockSizeFor(have + s.r.(interface{ Len() int }).Len() + 1)
}

func (s *source) longestMessage() int { return max(s.sizer.most, maxMessage) }

// checkWhole returns an error if a read of n bytes, into the room that readSizes asked for, has cut a message.
func (s *source) checkWhole(n int) error {
	if s.transport == socketMessages && n > s.longestMessage() {
		return fmt.Errorf("%w: a message of more than %d bytes was dropped", core.ErrTooLarge, s.longestMessage())
	}
	return nil
}

// note learns from a read of n bytes into the given room. empty says that nothing was buffered.
func (s *source) note(n, room int, empty bool) {
	if n == 0 {
		s.flowing = false
		return
	}
	if empty && s.waitsInRead() {
		if s.burst >= shortRead && (s.burst <= maxRecord || s.copying) {
			s.outgrown = min(s.outgrown+1, 2*longHabit)
		} else if s.outgrown > 0 {
			s.outgrown--
		}
		s.burst = 0
	}
	s.burst = min(s.burst+min(n, maxBlock), maxBlock)

	// A read that ends a frame may fill its room exactly, and then says nothing of what follows.
	s.flowing = n == room && empty
	switch guess := s.sizer.Guess(); {
	case n < room:
		s.sizer.Record(n)
	case n >= guess/2: // the room was all that held it back
		s.sizer.Record(guess)
	}
}

// A Sizer guesses the size of a connection's next read, and is the engine of an AdaptiveSizer.
type Sizer struct {
	least, guess, most int
	shrinking          bool // a read since the last change would have fitted one step down
}

// The steps are the multiples of fineStep up to fineLimit, and then the powers of two.
const fineStep, fineLimit, stepsUp = 16, 512, 4

// NewSizer returns a sizer that starts at initial, with 0 < least ≤ initial ≤ most.
func NewSizer(least, initial, most int) (Sizer, error) {
	return Sizer{least: least, guess: initial, most: most}, cmp.Or(
		checkRange("the minimum size", least, 1, core.MaxCapacity),
		checkRange("the maximum size", most, least, core.MaxCapacity),
		checkRange("the initial size", initial, least, most))
}

// Guess returns the size for the next read. It never leaves the sizer's range.
func (s *Sizer) Guess() int { return s.guess }

// Record notes a read of n bytes. One that fills the guess moves it four steps up. Two that
// would have fitted one step down, with no filled read between, move it there.
func (s *Sizer) Record(n int) {
	switch below := stepDown(s.guess); {
	case n >= s.guess:
		size := int64(s.guess)
		for range stepsUp {
			size = stepUp(size)
		}
		s.guess, s.shrinking = int(min(size, int64(s.most))), false
	case n < 0 || n > below:
	case s.shrinking:
		s.guess, s.shrinking = max(below, s.least), false
	default:
		s.shrinking = true
	}
}

// stepUp returns the lowest step above n.
func stepUp(n int64) int64 {
	if n < fineLimit {
		return n/fineStep*fineStep + fineStep
	}
	return 1 << bits.Len64(uint64(n))
}

// stepDown returns the highest step below n, or 0.
func stepDown(n int) int {
	if n <= fineLimit {
		return (n - 1) / fineStep * fineStep
	}
	return 1 << (bits.Len(uint(n-1)) - 1)
}
