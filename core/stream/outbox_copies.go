package stream

import (
	"bytes"
	"slices"
	"sync"

	"github.com/bufsmith/bufsmith/core/internal/osmem"
	"github.com/bufsmith/bufsmith/core/internal/prefetch"
	"github.com/bufsmith/bufsmith/core/internal/proxy"
)

// This file is how a backlog copies a small message.
//
// A broker sends the same bytes to one outbox after another. So copies go end to end into a block that all outboxes share, and bytes
// that equal the last copy there are not copied again. For an outbox that gets every message of a burst, the burst is then one part.
//
// An outbox that gets few of a block's messages would keep much memory alive for little. Each part therefore has a weight, and a
// backlog that grows too heavy for its bytes copies into blocks of its own until it is empty. It always does under the race detector,
// since a shared block would order the goroutines that send to different outboxes.

const (
	sharedBlock = 32 << 10
	maxShared   = sharedBlock / 4 // the longest piece that is shared

	partWeight = 256 // of a part whose block the backlog has already; it stands for its place in a writev too
	freeWeight = 3 * sharedBlock
)

// A copier fills one block after another. It is one of the users of the block that it is filling.
type copier struct {
	block *block
	last  []byte // the last copy; its capacity reaches to the end of the block
}

var sharedCopiers = sync.Pool{New: func() any { return new(copier) }}

// roomAfter returns the rest of the block that a copy lies in.
func roomAfter(p []byte) []byte { return p[len(p):cap(p)] }

// turn moves on to a new block.
func (c *copier) turn(size int, zero bool) {
	c.stop(zero)
	c.block = newBlock(size)
	c.block.users.Store(1)
	c.block.unfilled.Store(int32(len(c.block.bytes)))
	c.last = c.block.bytes[:0]
}

func (c *copier) stop(zero bool) {
	if c.block != nil && c.block.users.Add(-1) == 0 {
		c.block.recycle(zero)
	}
	*c = copier{}
}

// take copies as much of p as fits, and returns the rest.
func (c *copier) take(p []byte) []byte {
	room := roomAfter(c.last)
	c.last = room[:copy(room, p)]
	return p[len(c.last):]
}

// tryExtend adds p if another outbox has copied those very bytes to just after the last part. The backlog may be nil.
func (q *backlog) tryExtend(p []byte) bool {
	return inline(func() bool {
		if q == nil || q.parts.len() == 0 {
			return false
		}
		last := &q.parts.items[len(q.parts.items)-1]
		next := roomAfter(last.data)
		if last.block == nil || len(next)-int(last.block.unfilled.Load()) < len(p) || !bytes.Equal(next[:len(p)], p) {
			return false
		}
		last.data = last.data[:len(last.data)+len(p)]
		return true
	})
}

// copyIn adds a copy of p to a backlog of the given number of bytes.
func (q *backlog) copyIn(p []byte, pending int) {
	if proxy.On() || q.own.block != nil || q.zero || len(p) > maxShared || (q.weight-freeWeight)/2 > pending {
		q.copyApart(p)
		return
	}
	c := sharedCopiers.Get().(*copier)
	if !bytes.Equal(p, c.last) || q.endsAt(c.block, roomAfter(c.last)) {
		if len(roomAfter(c.last)) < len(p) {
			c.turn(sharedBlock, false)
		}
		c.take(p)
		c.block.unfilled.Store(int32(len(roomAfter(c.last))))
	}
	q.addCopy(c)
	sharedCopiers.Put(c)
}

// copyApart is copyIn to the backlog's own blocks. They start small and grow fast, since most backlogs are one message and the rest are bursts.
func (q *backlog) copyApart(p []byte) {
	const growth = 8
	for c := &q.own; len(p) > 0; {
		if len(roomAfter(c.last)) == 0 {
			size := max(len(p), 4*minBlock)
			if c.block != nil {
				size = max(size, growth*len(c.block.bytes))
			}
			c.turn(blockSizeFor(min(size, q.largest)), q.zero)
		}
		p = c.take(p)
		q.addCopy(c)

		// Another core has sent from this block before. To take its lines back only when the next message comes would double the cost.
		room := roomAfter(c.last)
		prefetch.ToWrite(osmem.Address(room), uintptr(min(len(room), len(c.last)+cacheLine, smallPiece)))
	}
}

// endsAt reports whether the last part lies in b, just before rest.
func (q *backlog) endsAt(b *block, rest []byte) bool {
	parts := q.parts.all()
	return len(parts) > 0 && parts[len(parts)-1].block == b && len(roomAfter(parts[len(parts)-1].data)) == cap(rest)
}

// addCopy adds the last copy that c has made.
func (q *backlog) addCopy(c *copier) {
	parts := q.parts.all()
	if q.endsAt(c.block, c.last) {
		last := &parts[len(parts)-1]
		last.data = last.data[:len(last.data)+len(c.last)]
		return
	}
	const recent = 4
	weight := sharedBlock
	if slices.ContainsFunc(parts[max(len(parts)-recent, 0):], func(p part) bool { return p.block == c.block }) {
		weight = partWeight
	}
	c.block.users.Add(1)
	q.parts.push(part{data: c.last, block: c.block, weight: weight})
	q.weight += weight
}
