package cache

import "sync"

// A shard is a part of the cache under one lock. All its methods are for a caller that holds that. Nothing else points at
// a value, so the holder of the lock may free it or move it.
type shard struct {
	mu      sync.Mutex
	pool    Pool
	entries map[string]*entry
	ring    entry  // ring.older is the newest entry, and ring.newer the oldest
	hand    *entry // the next to be compacted

	bytes, budget int
}

type entry struct {
	key          string
	value        []byte
	newer, older *entry
}

// One round of compaction looks at no more values than this.
const maxCompacted = 512

func (s *shard) init(pool Pool, budget int) {
	s.pool, s.budget, s.entries = pool, budget, make(map[string]*entry)
	s.ring.newer, s.ring.older, s.hand = &s.ring, &s.ring, &s.ring
}

func (s *shard) link(e *entry) {
	e.newer, e.older = &s.ring, s.ring.older
	e.older.newer, s.ring.older = e, e
}

func (s *shard) unlink(e *entry) {
	if s.hand == e {
		s.hand = e.older
	}
	e.newer.older, e.older.newer = e.older, e.newer
}

// touch makes an entry the newest.
func (s *shard) touch(e *entry) {
	s.unlink(e)
	s.link(e)
}

// set takes over a value from the pool.
func (s *shard) set(key string, value []byte) {
	if old := s.entries[key]; old != nil {
		s.remove(old)
	}
	e := &entry{key: key, value: value}
	s.link(e)
	s.entries[key] = e
	s.bytes += len(key) + len(value)
	if evicted := s.evict(s.budget); evicted > 2 { // it has replaced smaller values, and cannot use their slots
		s.compact(evicted)
	}
}

func (s *shard) remove(e *entry) {
	s.unlink(e)
	delete(s.entries, e.key)
	s.bytes -= len(e.key) + len(e.value)
	s.pool.Put(e.value)
}

// evict removes the oldest entries until no more than the given bytes are left, and returns how many.
func (s *shard) evict(left int) (evicted int) {
	for ; s.bytes > max(left, 0); evicted++ {
		s.remove(s.ring.newer)
	}
	return evicted
}

// makeRoom follows a refusal of n bytes. Eviction alone leaves holes that only values of the same size can use.
func (s *shard) makeRoom(n int) {
	s.evict(s.bytes - n)
	s.compact(maxCompacted)
}

// compact goes on round the ring until it has met so many values that stay where they are. So it does next to nothing while
// the values lie close together, and more as they thin out.
func (s *shard) compact(staying int) {
	for i := 0; i < maxCompacted && staying > 0; i++ {
		e := s.hand
		if s.hand = e.older; e == &s.ring {
			continue
		}
		was := &e.value[:1][0]
		if e.value = s.pool.Compact(e.value); &e.value[:1][0] == was {
			staying--
		}
	}
}
