package layout

import (
	"iter"
	"math/bits"
)

// Buddy is a complete binary tree over the pages. Node 1 is the whole chunk and
// node i has the children 2i and 2i+1. Run lengths are powers of two.
//
// Invariant, for each node i that is not beneath an allocated one:
//
//	free[i] = depth(i)                     if all its pages are free
//	free[i] = order+1                      if it is allocated
//	free[i] = min(free[2i], free[2i+1])    otherwise
type Buddy struct {
	free  []uint8 // the shallowest depth with a free node, at or beneath each node
	order uint8   // the depth of the leaves
}

// NewBuddy returns the layout of an empty chunk of 1<<order pages.
func NewBuddy(order int) *Buddy {
	b := &Buddy{free: make([]uint8, 2<<order), order: uint8(order)}
	for i := 1; i < len(b.free); i++ {
		b.free[i] = depth(i)
	}
	return b
}

func depth(node int) uint8 { return uint8(bits.Len(uint(node)) - 1) }

// Alloc takes the leftmost free node of n pages.
func (b *Buddy) Alloc(n int) int {
	want := b.order - depth(n)
	node := 1
	for range want {
		node *= 2
		if b.free[node] > want {
			node++
		}
	}
	b.set(node, b.order+1)
	return node*n - 1<<b.order
}

// Free gives back a node, and with it every ancestor that is now wholly free.
func (b *Buddy) Free(first, n int) {
	node := (1<<b.order + first) >> depth(n)
	b.set(node, depth(node))
}

// set changes one node and restores the invariant above it.
func (b *Buddy) set(node int, value uint8) {
	for d := depth(node); b.free[node] != value; d-- {
		b.free[node] = value
		if node == 1 {
			return
		}
		if sibling := b.free[node^1]; value == d && sibling == d {
			value = d - 1
		} else {
			value = min(value, sibling)
		}
		node /= 2
	}
}

// Largest implements [Layout].
func (b *Buddy) Largest() int { return 1 << b.order >> b.free[1] }

// FreeRuns implements [Layout].
func (b *Buddy) FreeRuns() iter.Seq2[int, int] {
	return func(yield func(first, n int) bool) { b.walk(1, yield) }
}

func (b *Buddy) walk(node int, yield func(first, n int) bool) bool {
	switch d := depth(node); b.free[node] {
	case b.order + 1:
		return true
	case d:
		n := 1 << (b.order - d)
		return yield(node*n-1<<b.order, n)
	}
	return b.walk(2*node, yield) && b.walk(2*node+1, yield)
}
