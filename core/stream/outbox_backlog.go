package stream

import (
	"encoding/binary"
	"io"
	"net"
	"slices"
	"sync"

	"github.com/bufsmith/bufsmith/core"
)

// A backlog is the messages that wait in an outbox, and is guarded by its lock. Small ones are copied end to end into blocks, so
// they take no memory but their bytes.
type backlog struct {
	parts  queue[part]
	bounds queue[byte] // the messages' sizes as varints, unless the destination is known to be a stream

	block   *block // the one that is being filled, or nil
	room    []byte // the rest of it
	largest int    // the size that blocks grow to

	zero    bool // Config.ZeroOnRelease
	started bool // a goroutine is draining it

	// These belong to that goroutine.
	vector Vector
	socket *socketWriter
}

// A part is bytes that are held, or bytes that have been copied, or a full block that follows the last of its bytes.
type part struct {
	data []byte
	hold core.Hold
	full *block
}

func (p *part) isCopy() bool { return p.hold == core.Hold{} && p.full == nil }

var freeBacklogs = sync.Pool{New: func() any { return &backlog{socket: newSocketWriter()} }}

func newBacklog(zero bool, maxBytes int) *backlog {
	q := freeBacklogs.Get().(*backlog)
	q.zero, q.largest, q.started = zero, min(maxBytes, maxBlock), false
	return q
}

// release drops what waits, and recycles the backlog.
func (q *backlog) release() {
	for q.parts.len() > 0 {
		q.dropPart()
	}
	if q.block != nil {
		q.block.recycle(q.zero)
	}
	q.block, q.room = nil, nil
	q.bounds.drop(q.bounds.len())
	freeBacklogs.Put(q)
}

func (q *backlog) dropPart() {
	p := &q.parts.all()[0]
	if p.hold.Drop(); p.full != nil {
		p.full.recycle(q.zero)
	}
	q.parts.drop(1)
}

func (q *backlog) addBound(size int) {
	q.bounds.items = binary.AppendUvarint(q.bounds.items, uint64(size))
}

// copyIn adds a copy of p. The backlog may be nil if p is empty.
func (q *backlog) copyIn(p []byte) {
	for len(p) > 0 {
		if len(q.room) == 0 {
			q.nextBlock(len(p))
		}
		parts := q.parts.all()
		if len(parts) == 0 || !parts[len(parts)-1].isCopy() {
			q.parts.push(part{data: q.room[:0]})
			parts = q.parts.all()
		}
		last, n := &parts[len(parts)-1], copy(q.room, p)
		last.data, q.room, p = last.data[:len(last.data)+n], q.room[n:], p[n:]
	}
}

// nextBlock starts small and grows fast, since most backlogs are one message and the rest are bursts.
func (q *backlog) nextBlock(need int) {
	const growth = 8
	if q.block != nil {
		need = max(need, growth*len(q.block.bytes))
		q.parts.push(part{full: q.block})
	}
	q.block = newBlock(blockSizeFor(min(max(need, 4*minBlock), q.largest)))
	q.room = q.block.bytes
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

// sendTo writes the vector to one of net's own stream connections.
func (q *backlog) sendTo(w io.Writer) (int, error) {
	if conn, tcp := w.(*net.TCPConn); tcp && core.CanReadSocket && len(q.vector.pieces) == 1 {
		defer q.vector.forget()
		return q.socket.write(conn, q.vector.pieces[0])
	}
	return q.vector.Send(w, q.zero)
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
		q.dropPart()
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
