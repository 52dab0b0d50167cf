package core

import (
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/bufsmith/bufsmith/core/internal/osmem"
)

// A Source is how one kind of arena gets and drops memory.
type Source struct {
	// Get returns size > 0 zeroed bytes. align is a power of two, or 0.
	Get func(size, align int) (Block, error)
	// Drop takes back a block. It is nil if the collector does that.
	Drop func(Block)
	// Purge frees the pages of part of a block and leaves it addressable. It is
	// nil if that cannot be done.
	Purge func([]byte)
}

// A Block is the memory of a chunk or of a huge buffer.
type Block struct {
	Bytes   []byte
	mapping []byte // what MapBlock got from the OS, if it made the block
}

// HasDirectMemory reports whether direct memory lies outside the Go heap here.
const HasDirectMemory = osmem.Mapped

// MapBlock gets a block from the OS.
func MapBlock(size, align int) (Block, error) {
	mem, mapping, err := osmem.Map(size, align)
	return Block{mem, mapping}, err
}

// UnmapBlock returns a block that [MapBlock] made.
func UnmapBlock(b Block) { osmem.Unmap(b.mapping) }

// PurgePages returns the pages of part of a mapped block, and keeps the addresses.
func PurgePages(mem []byte) { osmem.Purge(mem) }

// memory is a pool's account with its Source.
type memory struct {
	Source
	name  string // "heap" or "direct"
	align int
	limit int64 // 0 if there is none

	// reserved counts a block from before it is got until after it is dropped, so
	// what the pool holds never exceeds limit. It is shut once the pool is closed.
	reserved atomic.Int64
	closing  *sync.Mutex // held while a Close may yet take shut back

	// vacant holds purged chunks. Unmapping one would turn a stale slice from a
	// wrong read into a fatal fault, so its addresses wait for the next chunk.
	mu     sync.Mutex
	vacant []Block
}

const shut = -1

// errCapped is the bare refusal at the cap. Most never reach a user, because the
// pool finds room elsewhere, so the full message is left to explain.
var errCapped = fmt.Errorf("%w at the cap", ErrOutOfMemory)

// reserve counts n more bytes, if the cap allows.
func (m *memory) reserve(n int) error {
	for {
		switch now := m.reserved.Load(); {
		case now == shut:
			if m.closed() {
				return fmt.Errorf("%w: the allocator is closed", ErrClosed)
			}
		case m.limit > 0 && int64(n) > m.limit-now:
			return errCapped
		case m.reserved.CompareAndSwap(now, now+int64(n)):
			return nil
		}
	}
}

func (m *memory) closed() bool {
	m.closing.Lock()
	defer m.closing.Unlock()
	return m.reserved.Load() == shut
}

// explain turns errCapped into a message for a request of size bytes.
func (m *memory) explain(err error, size int) error {
	if err != errCapped { //nolint:errorlint // it is never wrapped
		return err
	}
	return fmt.Errorf("%w: no room for %d bytes under the cap of %d bytes of %s memory", ErrOutOfMemory, size, m.limit, m.name)
}

// getChunk returns the memory for a chunk.
func (m *memory) getChunk(size int) (Block, error) {
	if err := m.reserve(size); err != nil {
		return Block{}, err
	}
	m.mu.Lock()
	b, ok := popLast(&m.vacant)
	m.mu.Unlock()
	if ok {
		return b, nil
	}
	return m.getReserved(size)
}

// getHuge returns the memory for one buffer.
func (m *memory) getHuge(size int) (Block, error) {
	if err := m.reserve(size); err != nil || size == 0 {
		return Block{Bytes: []byte{}}, err
	}
	return m.getReserved(size)
}

func (m *memory) getReserved(size int) (Block, error) {
	b, err := m.Get(size, m.align)
	if err != nil {
		m.reserved.Add(-int64(size))
		return Block{}, fmt.Errorf("%w: the system refused %d bytes of %s memory: %w", ErrOutOfMemory, size, m.name, err)
	}
	return b, nil
}

func (m *memory) putChunk(b Block) {
	if m.Purge == nil {
		m.putHuge(b)
		return
	}
	m.Purge(b.Bytes)
	m.mu.Lock()
	m.vacant = append(m.vacant, b)
	m.mu.Unlock()
	m.reserved.Add(-int64(len(b.Bytes)))
}

func (m *memory) putHuge(b Block) {
	if len(b.Bytes) > 0 && m.Drop != nil {
		m.Drop(b)
	}
	m.reserved.Add(-int64(len(b.Bytes)))
}

// dropVacant gives up the addresses of purged chunks.
func (m *memory) dropVacant() {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, b := range m.vacant {
		m.Drop(b)
	}
	m.vacant = nil
}

// popLast removes the last element of a stack, and leaves no pointer behind.
func popLast[T any](stack *[]T) (last T, ok bool) {
	s := *stack
	if len(s) == 0 {
		return last, false
	}
	last, s[len(s)-1] = s[len(s)-1], last
	*stack = s[:len(s)-1]
	return last, true
}
