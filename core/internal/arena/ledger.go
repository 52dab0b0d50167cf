package arena

import (
	"math/bits"

	"github.com/bufsmith/bufsmith/core/internal/bitmap"
)

// A ledger says which pages of a chunk count against the cap. A chunk that has none counts whole. Its
// arena's lock guards it.
//
// The system frees only whole pages of its own, which may be larger than ours. So pages are counted by the
// granule, which is as many of ours as make one of the system's. A page is loose if it is counted and its whole
// granule is free.
//
//	a page in a run is counted
//	a page that is not counted is not resident
type ledger struct {
	counted, free bitmap.Bitmap
	granule       int // a power of two, up to 64
	charged       int // the pages that are counted
	loose         int
	locked        bool // the system has refused to purge the chunk, so no page is loose
}

// newLedger returns that of an empty chunk, whose first pages are counted.
func newLedger(pages, charged, granule int) *ledger {
	l := &ledger{counted: bitmap.Bitmap{}.Reset(pages), free: bitmap.Bitmap{}.Reset(pages), granule: granule, charged: charged, loose: charged}
	l.counted.SetRange(0, charged)
	l.free.SetRange(0, pages)
	return l
}

// around widens a run to whole granules.
func (l *ledger) around(first, n int) (int, int) {
	start := first &^ (l.granule - 1)
	return start, (first+n+l.granule-1)&^(l.granule-1) - start
}

// missing returns how many more pages must be counted before a run can be used.
func (l *ledger) missing(first, n int) int {
	first, n = l.around(first, n)
	return n - l.counted.Count(first, n)
}

// use notes a new run, and counts its missing pages.
func (l *ledger) use(first, n int) {
	l.loose -= l.looseNear(first, n)
	l.charged += l.missing(first, n)
	l.counted.SetRange(l.around(first, n))
	l.free.ClearRange(first, n)
	l.loose += l.looseNear(first, n)
}

// vacate notes the end of a run.
func (l *ledger) vacate(first, n int) {
	l.loose -= l.looseNear(first, n)
	l.free.SetRange(first, n)
	l.loose += l.looseNear(first, n)
}

// discount notes that some loose pages have been purged.
func (l *ledger) discount(first, n int) {
	l.counted.ClearRange(first, n)
	l.charged, l.loose = l.charged-n, l.loose-n
}

// looseWord returns word w of the bitmap of loose pages.
func (l *ledger) looseWord(w int) uint64 {
	word := l.free[w] & l.counted[w]
	if l.granule > 1 {
		for mask := ^uint64(0) >> (64 - l.granule); mask != 0; mask <<= l.granule {
			if word&mask != mask {
				word &^= mask
			}
		}
	}
	return word
}

// looseNear counts the loose pages in the words of the bitmaps that a run touches.
func (l *ledger) looseNear(first, n int) (pages int) {
	for w := first / 64; w <= (first+n-1)/64; w++ {
		pages += bits.OnesCount64(l.looseWord(w))
	}
	return pages
}

// lastLoose returns up to about most loose pages in a row, as far back in the chunk as there are any. The
// layouts prefer the front. There must be one.
func (l *ledger) lastLoose(most int) (first, n int) {
	w := len(l.free) - 1
	for l.looseWord(w) == 0 {
		w--
	}
	end := 64*w + bits.Len64(l.looseWord(w))
	for first = end; first > 0 && end-first < most && l.looseWord((first-1)/64)>>((first-1)%64)&1 != 0; {
		first -= l.granule
	}
	return first, end - first
}
