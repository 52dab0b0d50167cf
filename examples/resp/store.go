package main

import "sync"

// A store maps keys to values, and owns one reference to each value.
type store struct {
	mu     sync.RWMutex
	values map[string]buffer
}

// read lends a value to use, if there is one. Values are never written once stored, so any
// number of goroutines may read one and make views of it.
func (s *store) read(key []byte, use func(buffer)) bool {
	s.mu.RLock()
	defer s.mu.RUnlock()
	value, found := s.values[string(key)]
	if found {
		use(value)
	}
	return found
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
