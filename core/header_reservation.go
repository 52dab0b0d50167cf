package core

import (
	"fmt"

	"github.com/bufsmith/bufsmith/core/internal/build"
)

// A reservation is the bytes that Reserve last lent, until they are committed. Only a debug
// build keeps it.
//
// Appending past a reserved slice moves it to Go memory without a word, and committing its new
// length then makes readable whatever the slot held before.
type reservation struct {
	start, size int32
	open        bool
}

// NoteReserve notes that n bytes at the writer index have been lent to be filled.
func (h *Header) NoteReserve(n int) {
	if build.Debug {
		h.tune().reservation = reservation{int32(h.W), int32(n), true}
	}
}

// Commit advances the writer index by n bytes, which the caller has checked to fit. A debug
// build panics if that is more than NoteReserve lent there.
func (h *Header) Commit(n int) {
	if build.Debug {
		if r := h.annex.Load().reservation; r.open && r.start == int32(h.W) && n > int(r.size) {
			panic(fmt.Errorf("%w: Commit(%d) after Reserve(%d); if append outgrew the slice, pass it to Write", ErrOutOfRange, n, r.size))
		}
		h.endReservation()
	}
	h.W += uint32(n)
}

func (h *Header) endReservation() {
	if h.annex.Load().open {
		h.tune().reservation = reservation{}
	}
}
