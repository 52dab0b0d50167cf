package stream

import (
	"cmp"
	"errors"
	"fmt"
	"net"

	"github.com/bufsmith/bufsmith/core"
)

// maxReads is the most reads for one readiness event, so that a fast sender can neither
// run up memory nor keep its first bytes waiting.
const maxReads = 16

// A Receiver is the engine of the generated type of that name. It reads a socket straight into buffers, and any other
// connection through its reader. The reader has what was read and not yet delivered: bytes that there was no buffer for, then an error.
type Receiver struct{ reader Reader }

// NewReceiver returns a receiver for conn. The sizes are those of a ReceiverConfig.
func NewReceiver(s *Supply, conn net.Conn, minSize, initialSize, maxSize int) (*Receiver, error) {
	if conn == nil {
		return nil, fmt.Errorf("%w: the connection is nil", core.ErrOutOfRange)
	}
	most := cmp.Or(maxSize, max(64<<10, minSize, initialSize))
	least := cmp.Or(minSize, max(min(64, most, cmp.Or(initialSize, most)), 1))
	sizer, err := NewSizer(least, cmp.Or(initialSize, min(max(1024, least), most)), most)
	if err != nil {
		return nil, fmt.Errorf("%w (ReceiverConfig wants 0 < MinSize ≤ InitialSize ≤ MaxSize)", err)
	}
	r := new(Receiver)
	r.reader.Init(s, conn, 0)
	r.reader.source.sizer = sizer
	return r, nil
}

// Receive serves the generated method of that name.
func (r *Receiver) Receive() (b *core.Header, err error) {
	e, s, size := &r.reader, &r.reader.source, r.reader.source.sizer.Guess()
	for s.examine(); b == nil && err == nil; {
		switch {
		case e.r < e.w:
			if b, err = e.newBuffer(e.buf[e.r:e.w], max(e.w-e.r, size), false); err == nil {
				e.release()
			}
		case e.err != nil:
			err = e.takeError()
		case s.isSocket():
			b, err = r.readSocket(true)
			err = cmp.Or(e.takeError(), err)
		default:
			s.flowing = s.flowing || s.sizer.least > shortRead // no read may be shorter than the least size
			err = e.fill(anyByte)
		}
	}
	return b, err
}

// ReceiveLoop serves the generated method of that name.
func (r *Receiver) ReceiveLoop(handle func(reads []*core.Header) error) (err error) {
	var reads []*core.Header // this call's own, since handle may call the receiver
	for s := &r.reader.source; err == nil; clear(reads) {
		var b *core.Header
		b, err = r.Receive()
		for reads = reads[:0]; b != nil; {
			reads = append(reads, b)
			if b = nil; len(reads) < maxReads && s.isSocket() && (s.flowing || s.transport == socketMessages) {
				b, _ = r.readSocket(false) // releasing the other reads may make room
			}
		}
		if err == nil {
			err = handle(reads)
		}
	}
	return err
}

// readSocket makes at most one read, into a new buffer. An error of the socket's goes to the reader. It returns a refusal of
// memory only once there is something to read, so waiting needs none.
func (r *Receiver) readSocket(wait bool) (b *core.Header, refusal error) {
	s, n, ready := &r.reader.source, 0, false
	_, size := s.readSizes()
	var err error
	failure := awaitSocket(s.r, func(fd uintptr) bool {
		if b, _, refusal = r.reader.supply.Pool.Get(size); refusal != nil {
			n, ready, err = core.PeekSocket(fd)
			return ready || !wait || !errors.Is(refusal, core.ErrOutOfMemory)
		}
		if n, ready, err = core.ReadSocket(fd, b.Data); n == 0 || s.checkWhole(n) != nil {
			b.Release(b.Gen)
			b = nil
		}
		return ready || !wait
	})
	switch {
	case failure != nil && !wait: // the next call finds it again, unless the deadline has been moved
	case failure != nil || ready && n == 0:
		r.reader.err = s.nothingRead(failure, err)
	case b == nil:
		r.reader.err = s.checkWhole(n)
	default:
		if b.SetIndexes(0, n); s.transport == socketMessages {
			_ = b.SetCapacity(max(n, s.sizer.Guess())) // if there is no smaller slot, the large one will do
		}
		s.sizer.Record(n)
		s.flowing = n == size
	}
	return b, refusal
}

// NewFramer returns the framer that split makes of a new reader of the connection, which the framer then has to itself. Before
// each wait, that reader takes over what the receiver has read and not delivered.
func (r *Receiver) NewFramer(split func(*Reader) (*Framer, error)) (*Framer, error) {
	early, own := &r.reader, new(Reader)
	own.Init(early.supply, early.source.r, 0)
	own.source.sizer.most, own.Flush = early.source.longestMessage(), func() error {
		own.surround(nil, early.buf[early.r:early.w])
		own.err = cmp.Or(own.err, early.takeError())
		early.release()
		return nil
	}
	f, err := split(own)
	if err == nil {
		f.owns = true
	}
	return f, err
}
