// Package leaky is a user's code with one mistake in it.
package leaky

import (
	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// Leak does not release its buffer.
func Leak(a *bytebuf.PooledAllocator) error {
	// The tests know the next line by its number.
	b, err := a.DirectBuffer(8)
	if err != nil {
		return err
	}
	return b.WriteByte(1)
}
