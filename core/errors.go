package core

import (
	"errors"
	"fmt"

	"github.com/bufsmith/bufsmith/core/internal/budget"
	"github.com/bufsmith/bufsmith/core/internal/build"
	"github.com/bufsmith/bufsmith/core/internal/quarantine"
)

// The errors that calls return or panic with, often wrapped. Every generated
// package shares them.
var (
	ErrReleased    = quarantine.ErrReleased
	ErrTooLarge    = errors.New("bytebuf: too large")
	ErrOutOfMemory = budget.ErrOutOfMemory
	ErrOutOfRange  = errors.New("bytebuf: out of range")
	ErrClosed      = budget.ErrClosed
	ErrInUse       = errors.New("bytebuf: allocator in use")
	ErrFull        = errors.New("bytebuf: the outbox is full")
	ErrForeign     = errors.New("bytebuf: slice is not on loan from this pool")
)

// checkSize refuses a size that is negative or above limit ≥ 0.
func checkSize(what string, n, limit int) error {
	if uint(n) <= uint(limit) {
		return nil
	}
	return badSize(what, n, limit)
}

func badSize(what string, n, limit int) error {
	if n < 0 {
		return fmt.Errorf("%w: %s %d is negative", ErrOutOfRange, what, n)
	}
	return fmt.Errorf("%w: %s %d exceeds %d", ErrTooLarge, what, n, limit)
}

// Released returns the value to panic with on a use of h after its release.
// h may be nil.
//
//go:noinline
func (h *Header) Released() error {
	if build.Debug && h != nil {
		a := h.annex.Load()
		f := a.pool.detector.Finder()
		return fmt.Errorf("%w%s%s", ErrReleased, f.Describe("The buffer was taken by", a.taken.Place()), f.Describe("It was released by", a.released.Place()))
	}
	return ErrReleased
}
