package arena

import (
	"math"
	"math/bits"
)

// An arena's chunk lists, in rising order of use.
const (
	qInit = iota
	q000
	q025
	q050
	q075
	q100
	numLists
)

// listBounds gives the usage, in percent, that keeps a chunk in each list:
// min ≤ usage < max. The ranges overlap so that a chunk near a bound stays put.
var listBounds = [numLists]struct {
	name     string
	min, max int
}{
	qInit: {"qInit", 0, 25},
	q000:  {"q000", 1, 50},
	q025:  {"q025", 25, 75},
	q050:  {"q050", 50, 100},
	q075:  {"q075", 75, 100},
	q100:  {"q100", 100, math.MaxInt},
}

// searchOrder prefers well-used chunks, which lets the others empty. The nearly
// full ones come last because they seldom have room.
var searchOrder = [...]int{q050, q025, q000, qInit, q075}

// A chunkList finds the newest of its chunks that has room for a run. Its arena's
// lock guards it.
//
// A linked list would make that a walk past every fragmented chunk. Here the chunks
// are the leaves of a tree of maxima, so it is one descent. With n = len(largest)/2:
//
//	largest[n+i] = chunks[i].layout.Largest(), or 0 if there is no such chunk
//	largest[i]   = max(largest[2i], largest[2i+1])    for 0 < i < n
type chunkList struct {
	id      int
	maxSize int      // the largest request that a chunk of this usage has room for
	chunks  []*chunk // oldest first; nil where one has left
	count   int      // of those that are not nil
	largest []uint16
}

func (l *chunkList) init(id, chunkSize int) {
	l.id = id
	l.maxSize = int(int64(chunkSize) * int64(100-max(1, listBounds[id].min)) / 100)
	l.compact()
}

// find returns the newest chunk with a free run of the given pages, or nil.
func (l *chunkList) find(pages int) *chunk {
	if int(l.largest[1]) < pages {
		return nil
	}
	i, leaves := 1, len(l.largest)/2
	for i < leaves {
		if i = 2*i + 1; int(l.largest[i]) < pages {
			i--
		}
	}
	return l.chunks[i-leaves]
}

// add makes c the newest chunk.
func (l *chunkList) add(c *chunk) {
	if len(l.chunks) == len(l.largest)/2 {
		l.compact()
	}
	c.list, c.position = l, len(l.chunks)
	l.chunks, l.count = append(l.chunks, c), l.count+1
	l.update(c)
}

func (l *chunkList) remove(c *chunk) {
	l.chunks[c.position], c.list, l.count = nil, nil, l.count-1
	l.set(c.position, 0)
	for len(l.chunks) > 0 && l.chunks[len(l.chunks)-1] == nil {
		l.chunks = l.chunks[:len(l.chunks)-1]
	}
}

// update notes a change in the free runs of c.
func (l *chunkList) update(c *chunk) { l.set(c.position, uint16(c.layout.Largest())) }

func (l *chunkList) set(position int, pages uint16) {
	for i := len(l.largest)/2 + position; i > 0 && l.largest[i] != pages; i /= 2 {
		l.largest[i] = pages
		pages = max(pages, l.largest[i^1])
	}
}

// compact closes the gaps and leaves as many leaves free as there are chunks, so
// its cost is constant when spread over the adds that fill them.
func (l *chunkList) compact() {
	old := l.chunks
	if leaves := 1 << bits.Len(uint(max(2*l.count-1, 1))); 2*leaves > len(l.largest) {
		l.largest = make([]uint16, 2*leaves)
	}
	clear(l.largest)
	l.chunks, l.count = old[:0], 0
	for i, c := range old {
		if old[i] = nil; c != nil {
			l.add(c)
		}
	}
}
