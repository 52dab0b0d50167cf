// Package cache is an LRU cache of byte values, which it keeps outside the Go heap. It is an example to copy, and
// docs/store.md explains its choices.
package cache

import (
	"errors"
	"fmt"
	"hash/maphash"
	"sync/atomic"
)

// A Pool is where the values are kept, such as the DirectSlices of an allocator.
type Pool interface {
	Get(n int) ([]byte, error)
	Put(s []byte)
	Compact(s []byte) []byte
}

// A Cache is safe for concurrent use. Call Clear before you drop one, since the collector does not free its values.
type Cache struct {
	pool     Pool
	seed     maphash.Seed
	maxEntry int
	turn     atomic.Uint32 // the shard that made room last
	shards   [shards]shard
}

const (
	shards = 64

	// A Set that the pool refuses makes room and tries again, at most so many times.
	maxRetries = 4
)

// ErrTooLarge is for an entry that would push out too much of the cache.
var ErrTooLarge = errors.New("cache: the entry is too large")

// New returns a cache whose keys and values take up to budget bytes. The pool's cap should be a quarter more than that, to allow
// for the rounding of sizes and for free slots. Each entry also takes about 130 bytes of the Go heap.
func New(pool Pool, budget int) *Cache {
	c := &Cache{pool: pool, seed: maphash.MakeSeed(), maxEntry: budget / shards / 4}
	for i := range c.shards {
		c.shards[i].init(pool, budget/shards)
	}
	return c
}

func (c *Cache) lock(key string) *shard {
	s := &c.shards[maphash.String(c.seed, key)%shards]
	s.mu.Lock()
	return s
}

// Get appends the value of a key to dst. The caller gets a copy, so it holds no lock and no pooled memory while it sends that
// to a slow peer.
func (c *Cache) Get(dst []byte, key string) (_ []byte, found bool) {
	s := c.lock(key)
	defer s.mu.Unlock()
	e := s.entries[key]
	if e == nil {
		return dst, false
	}
	s.touch(e)
	return append(dst, e.value...), true
}

// Set stores a copy of a value, and evicts what has gone unused for longest. If it returns an error, the key has no value.
func (c *Cache) Set(key string, value []byte) error {
	if size := len(key) + len(value); size > c.maxEntry {
		c.Delete(key)
		return fmt.Errorf("%w: it has %d bytes, and the limit is %d", ErrTooLarge, size, c.maxEntry)
	}
	stored, err := c.pool.Get(len(value))
	for try := 0; err != nil && try < maxRetries; try++ {
		s := &c.shards[c.turn.Add(1)%shards] // a subpage has values of every shard
		s.mu.Lock()
		s.makeRoom(len(value))
		s.mu.Unlock()
		stored, err = c.pool.Get(len(value))
	}
	if err != nil {
		c.Delete(key)
		return fmt.Errorf("cache: %w", err)
	}
	copy(stored, value)

	s := c.lock(key)
	defer s.mu.Unlock()
	s.set(key, stored)
	return nil
}

// Delete removes a key, if it is there.
func (c *Cache) Delete(key string) {
	s := c.lock(key)
	defer s.mu.Unlock()
	if e := s.entries[key]; e != nil {
		s.remove(e)
		s.compact(4) // nothing will fill the hole
	}
}

// Clear removes every key.
func (c *Cache) Clear() {
	c.eachShard(func(s *shard) {
		for _, e := range s.entries {
			s.remove(e)
		}
	})
}

// Size returns the number of entries, and the bytes of their keys and values.
func (c *Cache) Size() (entries, bytes int) {
	c.eachShard(func(s *shard) { entries, bytes = entries+len(s.entries), bytes+s.bytes })
	return entries, bytes
}

func (c *Cache) eachShard(f func(*shard)) {
	for i := range c.shards {
		s := &c.shards[i]
		s.mu.Lock()
		f(s)
		s.mu.Unlock()
	}
}
