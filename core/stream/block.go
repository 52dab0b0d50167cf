package stream

import (
	"math/bits"
	"sync"
	"sync/atomic"

	"github.com/bufsmith/bufsmith/core"
	"github.com/bufsmith/bufsmith/core/internal/build"
	"github.com/bufsmith/bufsmith/core/internal/callsite"
	"github.com/bufsmith/bufsmith/core/internal/quarantine"
)

// A block is the Go memory that a stream works in. It is an allocation of its own, so a block that is
// dropped, or that a slice still points into, is simply the collector's. A stream recycles a block only
// when it knows that nothing will use the block again.
type block struct {
	taken callsite.Place
	bytes []byte
	home  *sync.Pool // nil if its size is no pool's

	// These are for a block that outboxes copy into. All but the last unfilled bytes are there for any of them to read.
	users, unfilled atomic.Int32
}

const (
	minBlock      = 256
	maxBlock      = 64 << 10 // the most that a reader from NewReader keeps for its caller without a charge
	blockStepBits = 3        // sizes rise in 1<<blockStepBits steps to each doubling
)

// freeBlocks has a pool for each size of block.
var freeBlocks [bits.UintSize << blockStepBits]sync.Pool

// newBlock returns a block of at least n bytes, which hold whatever another stream left there.
func newBlock(n int) *block {
	size, home := blockClass(n)
	if b, ok := home.Get().(*block); ok {
		return b
	}
	return &block{taken: callsite.Here(), bytes: make([]byte, size), home: home}
}

// blockClass returns the size of the blocks that hold n bytes, and their pool.
func blockClass(n int) (size int, home *sync.Pool) {
	last := uint(max(n, minBlock) - 1)
	shift := bits.Len(last) - 1 - blockStepBits
	rounded := int(last|(1<<shift-1)) + 1 // which overflows for the very largest sizes
	return max(rounded, n), &freeBlocks[shift<<blockStepBits+int(last>>shift)]
}

// exactBlock is newBlock that does not round up.
func exactBlock(n int) *block {
	if size, _ := blockClass(n); size == n {
		return newBlock(n)
	}
	return &block{taken: callsite.Here(), bytes: make([]byte, n)}
}

// recycle gives the block to the next stream that needs one. It first clears it if zero is set.
func (b *block) recycle(zero bool) {
	if zero {
		core.Clear(b.bytes)
	}
	if build.Checked { // no stream gets the block again, and any later use of it shows
		quarantine.RetireBlock(b.bytes, b.taken, zero)
	} else if b.home != nil {
		b.home.Put(b)
	}
}

// blockSizeFor rounds n > 0 up to a power of two, so that streams which choose their own sizes meet in
// the same few pools. It leaves a size above maxBlock as it is.
func blockSizeFor(n int) int {
	if n > maxBlock {
		return n
	}
	return 1 << bits.Len(uint(n-1))
}
