package templates

import (
	"errors"
	"fmt"
	"io"

	"github.com/bufsmith/bufsmith/core"
)

// This file holds the parts of buffer methods that are the same for every type.

// minRead is the least that ReadFrom grows a full buffer by.
const minRead = 512

var (
	errNegativeOffset = fmt.Errorf("%w: negative offset", ErrOutOfRange)
	errVarintOverflow = fmt.Errorf("%w: varint overflows 64 bits", ErrOutOfRange)
)

func badIndexes(r, w, capacity int) error {
	return fmt.Errorf("%w: want 0 ≤ reader index (%d) ≤ writer index (%d) ≤ capacity (%d)", ErrOutOfRange, r, w, capacity)
}

// lowerIndexes adjusts the indexes and marks for the removal of n bytes from index i.
func lowerIndexes(h *core.Header, i, n int) {
	lower := func(index int) int { return index - min(max(index-i, 0), n) }
	r, w := h.Marks()
	h.SetMarks(lower(r), lower(w))
	h.SetIndexes(lower(h.Reader()), lower(h.Writer()))
}

// readSome reads at least one byte or fails, even if r breaks its contract.
func readSome(r io.Reader, p []byte) (int, error) {
	const patience = 100
	for range patience {
		n, err := r.Read(p)
		if n < 0 || n > len(p) {
			return 0, outOfRange("the count from Read", n, 0, len(p))
		}
		if n > 0 || err != nil {
			return n, err
		}
	}
	return 0, io.ErrNoProgress
}

// writeOnce writes all of p or fails, even if w breaks its contract.
func writeOnce(w io.Writer, p []byte) (int, error) {
	n, err := w.Write(p)
	switch {
	case n < 0 || n > len(p):
		return 0, outOfRange("the count from Write", n, 0, len(p))
	case n < len(p) && err == nil:
		return n, io.ErrShortWrite
	}
	return n, err
}

// checkEnded returns nil if r has nothing more, and consumes nothing to find out.
func checkEnded(r io.Reader, limit int) (err error) {
	if s, ok := r.(io.ByteScanner); ok {
		if _, err = s.ReadByte(); err == nil {
			err = s.UnreadByte()
		}
	} else {
		_, err = r.Read(nil)
	}
	switch {
	case errors.Is(err, io.EOF):
		return nil
	case err != nil:
		return err
	}
	return fmt.Errorf("%w: the input does not end within the maximum capacity, %d", ErrTooLarge, limit)
}

// noCopy makes vet report a copy of the struct that has it.
type noCopy struct{}

func (*noCopy) Lock()   {}
func (*noCopy) Unlock() {}
