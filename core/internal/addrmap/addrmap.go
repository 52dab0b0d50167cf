// Package addrmap maps addresses to pointers, with a lookup that takes no lock.
package addrmap

import (
	"sync"
	"sync/atomic"
)

const (
	shardBits = 4
	minSize   = 64
)

// A Map is a set of open-addressed tables. Its zero value is empty. Address 0 is
// not a valid key.
type Map[T any] struct {
	shards [1 << shardBits]shard[T]
}

type shard[T any] struct {
	table atomic.Pointer[table[T]] // written under mu; a power of two long, at most half full
	mu    sync.Mutex
	used  int // guarded by mu
	_     [40]byte
}

type table[T any] []entry[T]

type entry[T any] struct {
	key   atomic.Uintptr
	value atomic.Pointer[T]
}

// hash returns a key's shard, and its home position before masking.
func hash(key uintptr) (shard, home uint) {
	h := uint64(key) * 0x9e3779b97f4a7c15
	return uint(h >> (64 - shardBits)), uint(h >> 32)
}

// Guess returns the value of key without locking. While the map changes it may
// return nil or another key's value, so the caller must check the answer and
// fall back on Get.
func (m *Map[T]) Guess(key uintptr) *T {
	s, i := hash(key)
	p := m.shards[s].table.Load()
	if p == nil {
		return nil
	}
	for t := *p; ; i++ {
		e := &t[i&uint(len(t)-1)]
		if k := e.key.Load(); k == key || k == 0 {
			return e.value.Load()
		}
	}
}

// Get returns the value of key, or nil.
func (m *Map[T]) Get(key uintptr) *T {
	s := m.lock(key)
	defer s.mu.Unlock()
	return m.Guess(key)
}

// Put adds a key that is not in the map.
func (m *Map[T]) Put(key uintptr, value *T) {
	s := m.lock(key)
	defer s.mu.Unlock()
	s.used++
	if t := s.table.Load(); t == nil || 2*s.used > len(*t) {
		s.resize()
	}
	s.table.Load().put(key, value)
}

// Delete removes a key that is in the map.
func (m *Map[T]) Delete(key uintptr) {
	s := m.lock(key)
	defer s.mu.Unlock()
	s.used--
	t := *s.table.Load()
	mask := uint(len(t) - 1)
	// Close the hole with each later entry whose probe passes over it.
	hole := t.find(key)
	for i := (hole + 1) & mask; t[i].key.Load() != 0; i = (i + 1) & mask {
		k := t[i].key.Load()
		if _, home := hash(k); (i-home)&mask >= (i-hole)&mask {
			t[hole].set(k, t[i].value.Load())
			hole = i
		}
	}
	t[hole].set(0, nil)
}

// Shrink gives up the room that deleted keys have left.
func (m *Map[T]) Shrink() {
	for i := range m.shards {
		s := &m.shards[i]
		s.mu.Lock()
		if t := s.table.Load(); t != nil && len(*t) > max(minSize, 16*s.used) {
			s.resize()
		}
		s.mu.Unlock()
	}
}

func (m *Map[T]) lock(key uintptr) *shard[T] {
	i, _ := hash(key)
	s := &m.shards[i]
	s.mu.Lock()
	return s
}

func (s *shard[T]) resize() {
	size := minSize
	for size < 3*s.used {
		size *= 2
	}
	next := make(table[T], size)
	if old := s.table.Load(); old != nil {
		for i := range *old {
			if e := &(*old)[i]; e.key.Load() != 0 {
				next.put(e.key.Load(), e.value.Load())
			}
		}
	}
	s.table.Store(&next)
}

// find returns the position of key, or of the empty entry where it belongs.
func (t table[T]) find(key uintptr) uint {
	for _, i := hash(key); ; i++ {
		i &= uint(len(t) - 1)
		if k := t[i].key.Load(); k == key || k == 0 {
			return i
		}
	}
}

func (t table[T]) put(key uintptr, value *T) { t[t.find(key)].set(key, value) }

func (e *entry[T]) set(key uintptr, value *T) {
	e.value.Store(value)
	e.key.Store(key)
}
