package stream

import (
	"cmp"
	"math/bits"

	"github.com/bufsmith/bufsmith/core"
)

// A Sizer guesses the size of a connection's next read, and is the engine of an AdaptiveSizer.
type Sizer struct {
	least, guess, most int
	shrinking          bool // a read since the last change would have fitted one step down
}

const (
	fineStep  = 16
	fineLimit = 512
	stepsUp   = 4
)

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
