package layout

import (
	"iter"
	"slices"
)

// Runs places a run of any length at the best fit, and among equal fits at the
// lowest address.
//
// Invariant: no two free runs are adjacent, and edge is nonzero exactly at the
// first and last page of each.
type Runs struct {
	// free is sorted, so the best fit is one binary search. It holds a handful
	// of runs in most chunks and one for every two pages at worst, where moving
	// the tail still costs less than the pointers of a tree would.
	free []run
	edge []uint16 // a free run's length, at both its ends
}

// A run packs a length above a first page, so runs order by length, then address.
type run uint32

func makeRun(first, n int) run { return run(n<<16 | first) }
func (r run) first() int       { return int(r & 0xffff) }
func (r run) len() int         { return int(r >> 16) }

// NewRuns returns the layout of an empty chunk of 1<<order pages.
func NewRuns(order int) *Runs {
	l := &Runs{edge: make([]uint16, 1<<order), free: make([]run, 0, 16)}
	l.insert(0, 1<<order)
	return l
}

// Alloc takes the front of the best fit.
func (l *Runs) Alloc(n int) int {
	i := l.search(makeRun(0, n))
	fit := l.free[i]
	l.remove(i)
	if rest := fit.len() - n; rest > 0 {
		l.insert(fit.first()+n, rest)
	}
	return fit.first()
}

// Free merges the run with its free neighbours.
func (l *Runs) Free(first, n int) {
	if end := first + n; end < len(l.edge) && l.edge[end] != 0 {
		after := int(l.edge[end])
		l.remove(l.search(makeRun(end, after)))
		n += after
	}
	if first > 0 && l.edge[first-1] != 0 {
		before := int(l.edge[first-1])
		first, n = first-before, n+before
		l.remove(l.search(makeRun(first, before)))
	}
	l.insert(first, n)
}

// search returns the position of the first free run that is not below r.
func (l *Runs) search(r run) int {
	i, _ := slices.BinarySearch(l.free, r)
	return i
}

func (l *Runs) insert(first, n int) {
	r := makeRun(first, n)
	i := l.search(r)
	l.free = append(l.free, r)
	if i < len(l.free)-1 {
		copy(l.free[i+1:], l.free[i:])
		l.free[i] = r
	}
	l.edge[first], l.edge[first+n-1] = uint16(n), uint16(n)
}

func (l *Runs) remove(i int) {
	r, last := l.free[i], len(l.free)-1
	if i < last {
		copy(l.free[i:], l.free[i+1:])
	}
	l.free = l.free[:last]
	l.edge[r.first()], l.edge[r.first()+r.len()-1] = 0, 0
}

// Largest implements [Layout].
func (l *Runs) Largest() int {
	if len(l.free) == 0 {
		return 0
	}
	return l.free[len(l.free)-1].len()
}

// FreeRuns implements [Layout].
func (l *Runs) FreeRuns() iter.Seq2[int, int] {
	return func(yield func(first, n int) bool) {
		for _, r := range l.free {
			if !yield(r.first(), r.len()) {
				return
			}
		}
	}
}
