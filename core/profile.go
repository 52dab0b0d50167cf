package core

import (
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/bufsmith/bufsmith/core/internal/proxy"
)

// WriteSizeProfile writes a size, a tab and an estimated count on each line, in rising order of size.
func (a *Allocator) WriteSizeProfile(w io.Writer) error {
	counts := proxy.Call(func(a *Allocator) map[int]int64 {
		counts := make(map[int]int64)
		for _, pool := range a.pools() {
			pool.caches.AddSizes(counts)
		}
		return counts
	}, a)
	var text []byte
	for _, size := range slices.Sorted(maps.Keys(counts)) {
		text = fmt.Appendf(text, "%d\t%d\n", size, counts[size])
	}
	n, err := w.Write(text)
	if err == nil && n < len(text) {
		return io.ErrShortWrite
	}
	return err
}
