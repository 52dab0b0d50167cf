// Package quarantine keeps freed memory from being used again for a while, in a debug build.
//
// Freed memory is filled with poison, so a stale read gets that and not another's bytes. A stale write shows when the memory is
// checked, which it is as it leaves. Under the address sanitizer either stops the program at once.
package quarantine

import (
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/bufsmith/bufsmith/core/internal/arena"
	"github.com/bufsmith/bufsmith/core/internal/callsite"
	"github.com/bufsmith/bufsmith/core/internal/osmem"
)

// ErrReleased is what the error for a stale write wraps.
var ErrReleased = errors.New("bytebuf: use of released buffer")

// Poison is what freed memory is filled with, unless it must be zero.
const Poison = 0xdb

// A Queue holds at most this much, and lets the oldest go first.
const (
	maxEntries = 8192
	MaxBytes   = 64 << 20
)

// An Entry is some freed memory.
type Entry struct {
	Mem          []byte
	Poison       byte       // that Mem is full of
	Slot         arena.Slot // that Mem is or stands for, if that waits here too
	Taken, Freed callsite.Place

	age arena.Age
}

// A Queue is one quarantine. Its exported fields are fixed before its first use.
type Queue struct {
	Finder callsite.Finder
	Leave  func(*Entry, arena.Age) // if not nil, is given each entry that leaves, under the queue's lock

	mu      sync.Mutex
	entries []*Entry
	bytes   int
	newest  *Entry // until Glance has seen it
	fault   error  // the first that has not been taken
}

// Add puts at most MaxBytes in quarantine. The caller has poisoned them.
func (q *Queue) Add(e Entry) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.entries, q.bytes, q.newest = append(q.entries, &e), q.bytes+len(e.Mem), &e
	for len(q.entries) > maxEntries || q.bytes > MaxBytes {
		q.evict(0)
	}
}

// Sweep ages the entries, and lets those go that expire. It reports whether any are left.
func (q *Queue) Sweep(elapsed arena.Age) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, e := range q.entries {
		e.age += elapsed
	}
	for len(q.entries) > 0 && q.entries[0].age > arena.Idle {
		q.evict(arena.Expired)
	}
	return len(q.entries) > 0
}

// Empty lets every entry go.
func (q *Queue) Empty() { _ = q.WhileEmpty(func() error { return nil }) }

// WhileEmpty lets every entry go, and calls f before any other can come.
func (q *Queue) WhileEmpty(f func() error) error {
	q.mu.Lock()
	defer q.mu.Unlock()
	for len(q.entries) > 0 {
		q.evict(0)
	}
	return f()
}

func (q *Queue) evict(unused arena.Age) {
	e := q.entries[0]
	q.entries[0], q.entries, q.bytes = nil, q.entries[1:], q.bytes-len(e.Mem)
	if q.check(e); q.newest == e {
		q.newest = nil
	}
	if q.Leave != nil {
		q.Leave(e, unused)
	}
}

// check notes a write to an entry, and undoes it so that it is reported once.
func (q *Queue) check(e *Entry) {
	i := FirstOther(e.Mem, e.Poison)
	if i < 0 {
		return
	}
	if restore(e.Mem, e.Poison); q.fault == nil {
		q.fault = fmt.Errorf("%w: byte %d of %d was written after its release%s", ErrReleased, i, len(e.Mem), q.describe(e))
	}
}

func (q *Queue) describe(e *Entry) string {
	return q.Finder.Describe("The memory was taken by", e.Taken) + q.Finder.Describe("It was freed by", e.Freed)
}

// Glance checks the newest entry, unless it has done so before, since most stale writes come soon after the release. It returns the first
// fault that any check has found since it was last called.
func (q *Queue) Glance() (fault error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.newest != nil {
		q.check(q.newest)
	}
	fault, q.fault, q.newest = q.fault, nil, nil
	return fault
}

// History says where the memory at an address was taken and freed, if it is in quarantine.
func (q *Queue) History(address uintptr) string {
	q.mu.Lock()
	defer q.mu.Unlock()
	if i := slices.IndexFunc(q.entries, func(e *Entry) bool { return address-osmem.Address(e.Mem) < uintptr(len(e.Mem)) }); i >= 0 {
		return q.describe(q.entries[i])
	}
	return ""
}

// Slots yields those of the entries, under the queue's lock.
func (q *Queue) Slots(yield func(arena.Slot) bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, e := range q.entries {
		if e.Slot.Span != nil && !yield(e.Slot) {
			return
		}
	}
}
