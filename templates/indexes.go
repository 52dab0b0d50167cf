package templates

import "github.com/bufsmith/bufsmith/core"

// lowerIndexes adjusts the indexes and marks for the removal of n bytes from index i.
func lowerIndexes(h *core.Header, i, n int) {
	lower := func(index int) int { return index - min(max(index-i, 0), n) }
	r, w := h.Marks()
	h.SetMarks(lower(r), lower(w))
	h.SetIndexes(lower(h.Reader()), lower(h.Writer()))
}

// raiseIndexes adjusts the reader index and the marks for the insertion of n bytes at index i.
func raiseIndexes(h *core.Header, i, n int) {
	raise := func(index int) int {
		if index <= i {
			return index
		}
		return index + min(n, h.Max()-index)
	}
	r, w := h.Marks()
	h.SetMarks(raise(r), raise(w))
	h.SetIndexes(raise(h.Reader()), h.Writer())
}
