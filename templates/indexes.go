package templates

import "github.com/bufsmith/bufsmith/core"

// lowerIndexes adjusts the indexes and marks for the removal of n bytes from index i.
func lowerIndexes(h *core.Header, i, n int) {
	lower := func(index int) int { return index - min(max(index-i, 0), n) }
	r, w := h.Marks()
	h.SetMarks(lower(r), lower(w))
	h.SetIndexes(lower(h.Reader()), lower(h.Writer()))
}
