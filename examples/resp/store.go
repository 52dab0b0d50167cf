package main

import "sync"

// A store maps keys to values, and owns one reference to each value.
type store struct {
	mu     sync.RWMutex
	values map[string]buffer
}

// get returns a reference that the caller must release, if there is a value. Values are never written
// once stored, so any number of goroutines may read one.
func (s *store) get(key []byte) (value buffer, found bool) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	if value, found = s.values[string(key)]; found {
		value.Retain()
	}
	return value, found
}

// set takes over the caller's reference to the value.
func (s *store) set(key []byte, value buffer) {
	s.mu.Lock()
	old, found := s.values[string(key)]
	s.values[string(key)] = value
	s.mu.Unlock()
	if found {
		old.Release()
	}
}

func (s *store) delete(key []byte) bool {
	s.mu.Lock()
	old, found := s.values[string(key)]
	delete(s.values, string(key))
	s.mu.Unlock()
	if found {
		old.Release()
	}
	return found
}

func (s *store) len() int {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return len(s.values)
}

func (s *store) clear() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, value := range s.values {
		value.Release()
	}
	clear(s.values)
}
