// Package budgettest is a source of memory for the tests of the layers above it.
package budgettest

import (
	"errors"
	"sync"

	"github.com/bufsmith/bufsmith/core/internal/budget"
)

// ErrRefused is what a System refuses with.
var ErrRefused = errors.New("refused")

// Accounts are what a System has been asked to do.
type Accounts struct {
	Gets   int // calls, refused or not
	Out    int // blocks that have not been dropped
	Purged int // bytes
}

// A System hands out Go memory, keeps accounts, and can refuse.
type System struct {
	// Refuse is asked before each block, with the number of the call from 1. It may be nil.
	Refuse func(call int) bool

	// Locked makes every purge fail.
	Locked bool

	mu       sync.Mutex
	accounts Accounts
}

// Accounts returns the accounts so far.
func (s *System) Accounts() Accounts {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.accounts
}

// Source returns the system as a source.
func (s *System) Source() budget.Source {
	return budget.Source{Get: s.get, Drop: s.drop, Purge: s.purge}
}

func (s *System) get(size, _ int) (budget.Block, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.accounts.Gets++; s.Refuse != nil && s.Refuse(s.accounts.Gets) {
		return budget.Block{}, ErrRefused
	}
	s.accounts.Out++
	return budget.Block{Bytes: make([]byte, size)}, nil
}

func (s *System) drop(budget.Block) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.accounts.Out--
}

func (s *System) purge(_ budget.Block, mem []byte) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.Locked {
		s.accounts.Purged += len(mem)
		clear(mem)
	}
	return !s.Locked
}
