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

// A Receiver is the engine of the generated type of that name.
type Receiver struct {
	_       noCopy
	supply  *Supply
	source  source
	onReady func(uintptr) bool // r.readReady, bound once

	// What has been read and not yet delivered: bytes that there was no buffer for, then an error.
	early      []byte
	earlyBlock *block
	err        error

	reads   []*core.Header // of the socket's call in progress, which wants up to cap(reads)
	refusal error          // the allocator's, in that call
}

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
	r := &Receiver{supply: s, source: source{r: conn, sizer: sizer}}
	r.onReady = r.readReady
	return r, nil
}

// Receive serves the generated method of that name.
func (r *Receiver) Receive() (b *core.Header, err error) {
	if r.source.examine(); !r.source.isSocket() {
		return r.receiveCopy()
	}
	if cap(r.reads) != 1 {
		r.reads = make([]*core.Header, 0, 1)
	}
	reads, err := r.receiveReady(r.reads)
	if err == nil {
		b, reads[0] = reads[0], b
	}
	return b, err
}

// ReceiveLoop serves the generated method of that name.
func (r *Receiver) ReceiveLoop(handle func(reads []*core.Header) error) (err error) {
	var reads []*core.Header // this call's own, since handle may call the receiver
	if r.source.examine(); !r.source.isSocket() {
		reads = make([]*core.Header, 1)
	} else {
		reads = make([]*core.Header, maxReads)
	}
	for err == nil {
		if clear(reads); !r.source.isSocket() {
			reads[0], err = r.receiveCopy()
		} else {
			reads, err = r.receiveReady(reads)
		}
		if err == nil {
			err = handle(reads)
		}
	}
	return err
}

func (r *Receiver) takeError() (err error) {
	err, r.err = r.err, nil
	return err
}

// receiveCopy makes an ordinary read into Go memory, so that waiting needs nothing of the pool's.
func (r *Receiver) receiveCopy() (b *core.Header, err error) {
	size := r.source.sizer.Guess()
	if r.earlyBlock == nil && r.err == nil {
		block, n, err := r.source.readBlock(r.supply.Pool.ZeroOnRelease())
		if r.err = cmp.Or(err, r.err); n > 0 {
			r.early, r.earlyBlock = appendEarly(r.early, block.bytes[:n]), block
		}
	}
	if r.earlyBlock == nil {
		return b, r.takeError()
	}
	if b, _, err = r.supply.Pool.Get(max(len(r.early), size)); err == nil {
		core.Copy(b.Data, r.early)
		b.W = uint32(len(r.early))
		r.dropEarly()
	}
	return b, err
}

// appendEarly copies only if there are early bytes already, which the connection's Read can leave by calling back.
func appendEarly(early, p []byte) []byte {
	if len(early) == 0 {
		return p
	}
	return append(early, p...)
}

func (r *Receiver) dropEarly() {
	r.earlyBlock.recycle(r.supply.Pool.ZeroOnRelease())
	r.early, r.earlyBlock = nil, nil
}

// receiveReady waits for the socket, and returns from 1 to cap(store) reads in store, or an error.
func (r *Receiver) receiveReady(store []*core.Header) (reads []*core.Header, err error) {
	kept := r.reads
	r.reads = store[:0]
	for len(r.reads) == 0 && r.err == nil && r.refusal == nil { // an empty message brings none of these
		if err := r.source.socket.await(r.onReady); err != nil {
			r.err = err
		}
	}
	reads, err, r.reads, r.refusal = r.reads, r.refusal, kept, nil
	if len(reads) == 0 && err == nil {
		err = r.takeError()
	}
	return reads, err
}

// readReady reads what the socket has. It returns false to wait for more.
func (r *Receiver) readReady(fd uintptr) (done bool) {
	s := &r.source
	for len(r.reads) < cap(r.reads) {
		_, size := s.readSizes()
		b, _, err := r.supply.Pool.Get(size)
		switch {
		case err != nil && len(r.reads) > 0: // releasing those may make room
			return true
		case errors.Is(err, core.ErrOutOfMemory):
			if done, r.err = s.socket.peekNow(fd); done && r.err == nil {
				r.refusal = err
			}
			return done
		case err != nil:
			r.refusal = err
			return true
		}
		var n int
		n, done, r.err = s.socket.readNow(fd, b.Data)
		if err := s.checkWhole(n); err != nil {
			n, r.err = 0, err
		}
		if r.keep(b, n); !done {
			return len(r.reads) > 0
		}
		if n == 0 || n < size && s.transport != socketMessages {
			break
		}
	}
	return true
}

// keep adds b to the reads if it got n > 0 bytes, and otherwise releases it.
func (r *Receiver) keep(b *core.Header, n int) {
	if n == 0 {
		b.Release(b.Gen)
		return
	}
	if b.SetIndexes(0, n); r.source.transport == socketMessages {
		_ = b.SetCapacity(max(n, r.source.sizer.Guess())) // if there is no smaller slot, the large one will do
	}
	r.source.sizer.Record(n)
	r.reads = append(r.reads, b)
}

// SplitByLength serves the generated method of that name.
func (r *Receiver) SplitByLength(f LengthField) (*Framer, error) {
	return r.adopt(r.newReader().SplitByLength(f))
}

// SplitByDelimiter serves the generated method of that name.
func (r *Receiver) SplitByDelimiter(delimiter []byte, maxFrameSize int) (*Framer, error) {
	return r.adopt(r.newReader().SplitByDelimiter(delimiter, maxFrameSize))
}

func (r *Receiver) newReader() *Reader {
	reader := new(Reader)
	reader.Init(r.supply, r.source.r, 0)
	return reader
}

// adopt makes f, which has a reader to itself, a framer of the receiver's.
func (r *Receiver) adopt(f *Framer, err error) (*Framer, error) {
	if err == nil {
		f.receiver, f.reader.source.sizer.most = r, r.source.longestMessage()
	}
	return f, err
}

// passEarly gives what the receiver has read and not delivered to a framer's reader, and reports whether
// there was any.
func (r *Receiver) passEarly(to *Reader) (passed bool) {
	if passed = r.earlyBlock != nil; passed {
		to.surround(nil, r.early)
		r.dropEarly()
	}
	to.err = r.takeError()
	return passed || to.err != nil
}
