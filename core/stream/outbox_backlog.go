package stream

import (
	"encoding/binary"
	"slices"
	"sync"

	"github.com/bufsmith/bufsmith/core"
	"github.com/bufsmith/bufsmith/core/internal/build"
	"github.com/bufsmith/bufsmith/core/internal/osmem"
)

// A backlog is the messages that wait in an outbox, and is guarded by its lock.
type backlog struct {
	parts  queue[part]
	bounds queue[byte] // the messages' sizes as varints, unless the destination is known to be a stream

	// See outbox_copies.go.
	own     copier
	weight  int // the sum of the parts'
	largest int // the size that its own blocks grow to

	zero    bool // Config.ZeroOnRelease
	started bool // a goroutine is draining it

	vector Vector // it belongs to that goroutine
}

// A part is a stretch of bytes that is either held in a buffer's memory or has been copied to a block. It is never empty.
type part struct {
	data   []byte
	hold   core.Hold
	block  *block // the part is one of its users
	weight int
}

var freeBacklogs = sync.Pool{New: func() any { return new(backlog) }}

func newBacklog(zero bool, maxBytes int) *backlog {
	q := freeBacklogs.Get().(*backlog)
	q.zero, q.largest, q.started = zero, min(maxBytes, maxBlock), false
	return q
}

// release drops what waits, and recycles the backlog.
func (q *backlog) release() {
	q.own.stop(q.zero)
	for q.parts.len() > 0 {
		q.dropPart(true)
	}
	if q.bounds.drop(q.bounds.len()); !build.Race {
		freeBacklogs.Put(q)
	}
}

// dropPart gives up the first part. The blocks of a stalled peer can be many, and a program that makes no garbage would keep
// them for minutes, so the pages of one that was never sent go back at once.
func (q *backlog) dropPart(unsent bool) {
	p := &q.parts.all()[0]
	if p.hold.Drop(); p.block != nil && p.block.users.Add(-1) == 0 {
		if unsent && len(p.block.bytes) >= sharedBlock {
			osmem.PurgeGo(p.block.bytes)
		}
		p.block.recycle(q.zero)
	}
	q.weight -= p.weight
	q.parts.drop(1)
}

func (q *backlog) addBound(size int) {
	q.bounds.items = binary.AppendUvarint(q.bounds.items, uint64(size))
}

// isEmpty reports whether nothing is left to write to a destination of the given kind.
func (q *backlog) isEmpty(t transport) bool {
	if t.mayCarryMessages() {
		return q.bounds.len() == 0
	}
	q.bounds.drop(q.bounds.len())
	return q.parts.len() == 0
}

// gather puts the next write in the vector, and returns its size. That is one message, or up to limit bytes of a stream.
func (q *backlog) gather(t transport, limit int) (size int) {
	if q.vector.transport = t; t.mayCarryMessages() {
		bound, n := binary.Uvarint(q.bounds.all())
		q.bounds.drop(n)
		limit = int(bound)
	}
	for _, p := range q.parts.all() {
		if size == limit || q.vector.Full() {
			break
		}
		n := min(len(p.data), limit-size)
		q.vector.Add(p.data[:n])
		size += n
	}
	return size
}

// advance gives up n bytes that have been written.
func (q *backlog) advance(n int) {
	for q.parts.len() > 0 {
		p := &q.parts.all()[0]
		if n < len(p.data) {
			p.data = p.data[n:]
			return
		}
		n -= len(p.data)
		q.dropPart(false)
	}
}

// A queue is first in, first out, and keeps its array.
type queue[T part | byte] struct {
	items []T
	head  int
}

func (q *queue[T]) all() []T    { return q.items[q.head:] }
func (q *queue[T]) len() int    { return len(q.items) - q.head }
func (q *queue[T]) push(item T) { q.items = append(q.items, item) }

// drop removes the first n items.
func (q *queue[T]) drop(n int) {
	if q.head += n; q.head > 0 && q.head >= q.len() {
		q.items, q.head = slices.Delete(q.items, 0, q.head), 0
	}
}
