// Package budget gets blocks of memory from a [Source], and keeps their total under a cap.
//
// It knows how large a block is and nothing of what is in it. Memory is counted from before it can
// be touched until after it has been purged or dropped, so the cap holds at every instant. Those who
// wait for room are in a [Queue].
package budget

import (
	"errors"
	"fmt"
	"math"
	"sync"
	"sync/atomic"

	"github.com/bufsmith/bufsmith/core/internal/osmem"
	"github.com/bufsmith/bufsmith/core/internal/stack"
)

// The errors that this layer's wrap.
var (
	ErrOutOfMemory = errors.New("bytebuf: out of memory")
	ErrClosed      = errors.New("bytebuf: closed")
)

// errCapped is the bare refusal at the cap. Most never reach a user, because room is found
// elsewhere, so the full message is left to Refusal.
var errCapped = fmt.Errorf("%w at the cap", ErrOutOfMemory)

// A Block is the memory of a chunk or of a huge buffer.
type Block struct {
	Bytes   []byte
	Mapping []byte // what the Source needs to drop it
}

// A Source is where one kind of memory comes from.
type Source struct {
	Get  func(size, align int) (Block, error) // size > 0 zeroed bytes
	Drop func(Block)                          // nil if the collector does that

	// Purge frees the pages of part of a block and keeps their addresses. It returns false if the
	// system refuses, as it does for locked memory. It may be nil.
	Purge func(b Block, part []byte) bool

	// Decommit is Purge for whole granules that stop counting, and Commit makes them usable again. Both are nil
	// if Purge is enough.
	Decommit func(b Block, part []byte) bool
	Commit   func(b Block, part []byte) error

	// Zero is Purge that also reports whether the pages now read as zeros. It may be nil.
	Zero func(b Block, part []byte) bool

	// Grow moves the pages of a block to a larger one, if it can. The old block is then empty, and must still be
	// dropped. Grow may be nil.
	Grow func(b Block, size int) (grown Block, ok bool)

	// Granule is the size of the pages that Purge frees, if they may then stop counting. It is 0
	// for memory that the Go runtime goes on counting.
	Granule int
}

// ChunkAlignment divides the address of every chunk. Go memory of that size or more is so aligned by itself.
const ChunkAlignment = 4096

// A Budget is an account with a Source. Its exported fields are fixed before its first use.
type Budget struct {
	Source
	Name  string // of the memory, for errors
	Align int
	Limit int64 // 0 if there is none
	Queue Queue

	reserved atomic.Int64 // shut once the budget is closed

	// vacant holds purged chunks. Unmapping one would turn a stale slice from a
	// wrong read into a fatal fault, so its addresses wait for the next chunk,
	// unless the system is short of those.
	mu     sync.Mutex
	vacant []Block
}

const shut = -1

// closing is held while a Close may yet take shut back.
var closing sync.Mutex

// Reserved returns the bytes that are counted.
func (b *Budget) Reserved() int64 { return max(b.reserved.Load(), 0) }

// Room returns how many more bytes the cap allows.
func (b *Budget) Room() int64 { return b.Limit - b.Reserved() }

// Close closes both budgets, or neither if one has a block out, and reports whether they are
// closed. A closed budget refuses every request with [ErrClosed]. The second writes off the given bytes, which are
// counted for no block and must not be refunded afterwards.
func Close(first, second *Budget, writtenOff int64) bool {
	closing.Lock()
	defer closing.Unlock()
	if !first.reserved.CompareAndSwap(0, shut) {
		return first.reserved.Load() == shut
	}
	if !second.reserved.CompareAndSwap(writtenOff, shut) {
		first.reserved.Store(0)
		return false
	}
	return true
}

func (b *Budget) closed() bool {
	closing.Lock()
	defer closing.Unlock()
	return b.reserved.Load() == shut
}

// Charge counts n more bytes, if the cap allows.
func (b *Budget) Charge(n int) error {
	for {
		switch now := b.reserved.Load(); {
		case now == shut:
			if b.closed() {
				return fmt.Errorf("%w: the allocator is closed", ErrClosed)
			}
		case b.Limit > 0 && int64(n) > b.Limit-now:
			return errCapped
		case int64(n) > math.MaxInt64-now:
			return b.systemRefusal(n, errors.New("size exceeds the address space"))
		case b.reserved.CompareAndSwap(now, now+int64(n)):
			return nil
		}
	}
}

// Refund stops counting n bytes.
func (b *Budget) Refund(n int) { b.reserved.Add(-int64(n)) }

// Discount purges whole granules of a block, and stops counting n bytes. It returns false, and they still count, if the
// system refuses.
func (b *Budget) Discount(block Block, part []byte, n int) bool {
	purge := b.Decommit
	if purge == nil {
		purge = b.Purge
	}
	if len(part) > 0 && !purge(block, part) {
		return false
	}
	b.Refund(n)
	return true
}

// Recount makes whole granules of a block usable, of which the missing bytes do not count yet.
func (b *Budget) Recount(block Block, part []byte, missing int) error {
	if err := b.Charge(missing); err != nil || b.Commit == nil {
		return err
	}
	if err := b.Commit(block, part); err != nil {
		b.Refund(missing)
		return b.systemRefusal(missing, err)
	}
	return nil
}

// AtCap reports whether err is the refusal at the cap, not yet explained.
func AtCap(err error) bool { return err == errCapped } //nolint:errorlint // it is never wrapped

// Refusal returns the full error for a request of size bytes that the cap has refused.
func (b *Budget) Refusal(size int, live int64) error {
	return &refusal{b.Name, int64(size), b.Limit, live}
}

// A refusal formats its text only when that is read, since a cache at its cap is refused all the time.
type refusal struct {
	memory            string
	size, limit, live int64
}

func (r *refusal) Error() string {
	return fmt.Sprintf("%v: no room for %d bytes under the cap of %d bytes of %s memory, of which %d are live", ErrOutOfMemory, r.size, r.limit, r.memory, r.live)
}

func (r *refusal) Unwrap() error { return ErrOutOfMemory }

// Get returns a block for one buffer, which goes back by Put.
func (b *Budget) Get(size int) (Block, error) {
	if err := b.Charge(size); err != nil || size == 0 {
		return Block{Bytes: []byte{}}, err
	}
	return b.getCharged(size, size, b.Align)
}

// GetChunk returns a block that goes back by PutChunk, and counts its first charge bytes. All those of a
// budget are of one size.
func (b *Budget) GetChunk(size, charge int) (Block, error) {
	if err := b.Charge(charge); err != nil {
		return Block{}, err
	}
	b.mu.Lock()
	block, ok := stack.Pop(&b.vacant)
	b.mu.Unlock()
	if ok {
		return block, nil
	}
	block, err := b.getCharged(size, charge, max(b.Align, ChunkAlignment))
	if err == nil && b.Drop == nil && b.Purge != nil {
		b.Purge(block, block.Bytes) // the runtime may have cleared it, and a new chunk must not be resident
	}
	if err == nil && charge < size && b.Decommit != nil {
		b.Decommit(block, block.Bytes[charge:]) // if that fails, the pages are at least not resident
	}
	return block, err
}

func (b *Budget) getCharged(size, charge, align int) (Block, error) {
	block, err := b.Source.Get(size, align)
	if err != nil && b.DropVacant() {
		block, err = b.Source.Get(size, align)
	}
	if err != nil {
		b.Refund(charge)
		return Block{}, b.systemRefusal(size, err)
	}
	return block, nil
}

func (b *Budget) systemRefusal(size int, err error) error {
	return fmt.Errorf("%w: the system refused %d bytes of %s memory: %w", ErrOutOfMemory, size, b.Name, err)
}

// CanPurge reports whether a new block could be purged. If not, as after mlockall, it would be resident
// from the start. It is for a source that has a Granule.
func (b *Budget) CanPurge() bool {
	probe, err := b.Source.Get(b.Granule, b.Granule)
	if err != nil {
		return false
	}
	defer b.Drop(probe)
	return b.Purge(probe, probe.Bytes)
}

// Put gives back a block, of which the given bytes are counted.
func (b *Budget) Put(block Block, charge int) {
	b.drop(block)
	b.Refund(charge)
}

func (b *Budget) drop(block Block) {
	switch {
	case len(block.Bytes) == 0:
	case b.Drop != nil:
		b.Drop(block)
	case b.Purge != nil:
		b.Purge(block, block.Bytes) // the collector may not come for minutes
	}
}

// PutChunk gives back a block, of which the given part is counted. It keeps the addresses if the source
// can free the pages alone.
func (b *Budget) PutChunk(block Block, charge int) {
	if b.Purge == nil || b.Drop == nil || osmem.AddressesLimited() || !b.Purge(block, block.Bytes) {
		b.drop(block)
	} else {
		b.mu.Lock()
		b.vacant = append(b.vacant, block)
		b.mu.Unlock()
	}
	b.Refund(charge)
}

// DropVacant gives up the addresses that PutChunk has kept, and reports whether there were any.
func (b *Budget) DropVacant() (dropped bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, block := range b.vacant {
		b.Drop(block)
	}
	dropped, b.vacant = len(b.vacant) > 0, nil
	return dropped
}
