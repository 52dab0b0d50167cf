package core

import "sync/atomic"

// A transfer is where an arena leaves the batches that overflow from caches, with their
// headers attached, for the next cache that runs out. A burst, or a goroutine that releases
// what another allocates, would otherwise take each slot apart and put it together again,
// which costs more than the rest of its allocation.
//
// The slots are the arena's to take back, and it does so before it grows.
type transfer struct {
	shelves []shelf      // by size class
	weight  atomic.Int64 // of all that is on them
}

const (
	maxTransfer  = 16 << 20 // or a chunk, if that is less
	headerWeight = 64       // counted with each slot, so that tiny ones are bounded too
)

func (a *Arena) weigh(class uint8, slots int) int64 {
	return int64(slots) * int64(a.pool.geometry.Classes[class].Size+headerWeight)
}

// deposit keeps a batch of free slots, if there is room.
func (a *Arena) deposit(class uint8, headers []*Header) bool {
	t, weight := &a.transfer, a.weigh(class, len(headers))
	if t.weight.Add(weight) > int64(min(maxTransfer, a.pool.geometry.chunkSize())) {
		t.weight.Add(-weight)
		return false
	}
	t.shelves[class].put(headers)
	return true
}

// withdraw fills an empty stock with a batch, and reports whether there was one.
func (a *Arena) withdraw(class uint8, s *stock) bool {
	t, limit := &a.transfer, a.pool.limits[class]
	if limit == 0 || t.weight.Load() == 0 {
		return false
	}
	s.reserve(half(limit), limit)
	if s.headers = t.shelves[class].take(s.headers, half(limit)); len(s.headers) == 0 {
		return false
	}
	t.weight.Add(-a.weigh(class, len(s.headers)))
	return true
}

// sweepTransfer frees the slots that expire, as unused for the given time. It reports whether
// any are left.
func (a *Arena) sweepTransfer(elapsed, unused age) (pending bool) {
	t := &a.transfer
	for class := range uint8(len(t.shelves)) {
		headers, left := t.shelves[class].sweep(elapsed)
		if pending = pending || left; len(headers) > 0 {
			t.weight.Add(-a.weigh(class, len(headers)))
			freeSlots(headers, unused)
		}
	}
	return pending
}
