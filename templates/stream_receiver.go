package templates

import (
	"net"

	"github.com/bufsmith/bufsmith/core"
	"github.com/bufsmith/bufsmith/core/stream"
)

// ReceiverConfig bounds the buffers that a [Receiver] reads into; see [AdaptiveSizer].
// Fields left at zero are 64, 1024 and 65536, or as near as the other fields allow.
type ReceiverConfig struct {
	MinSize, InitialSize, MaxSize int
}

// A Receiver reads a connection into direct buffers of a size that adapts to the traffic.
//
// It holds no buffer while it waits. On Unix it waits for one of net's own connections by readiness.
// Any other, such as TLS, it reads as a [StreamReader] does, and copies the bytes to a buffer. Deadlines,
// Close, end of file and resets give the errors that the connection's Read would.
//
// On a connection that carries messages, such as UDP, each read is one whole message. On net's own, one
// that is longer than both MaxSize and 64 KiB is dropped with [ErrTooLarge].
//
// One goroutine at a time may use it. It holds no buffer between calls, so it has no Close.
type Receiver stream.Receiver

func (r *Receiver) engine() *stream.Receiver { return (*stream.Receiver)(r) }

// NewReceiver returns a receiver for conn, which the caller still owns and closes.
func (a *PooledAllocator) NewReceiver(conn net.Conn, c ReceiverConfig) (*Receiver, error) {
	r, err := stream.NewReceiver(&a.streams, conn, c.MinSize, c.InitialSize, c.MaxSize)
	return (*Receiver)(r), err
}

// Receive waits for bytes and returns them in a buffer that the caller must release. It
// returns a buffer or an error, never both. After a timeout or [ErrOutOfMemory] nothing is
// lost, and it may be called again.
func (r *Receiver) Receive() (b PooledDirectByteBuf, err error) { return given(r.engine().Receive()) }

// ReceiveLoop calls handle with the reads of each readiness event, in order: at least one
// and at most 16. The end of a call is the moment to flush replies. It stops at the first
// error from the connection, [io.EOF] included, or from handle, and returns that.
//
// handle must release every buffer, even if it fails. The slice is reused.
func (r *Receiver) ReceiveLoop(handle func(reads []PooledDirectByteBuf) error) (err error) {
	var reads []PooledDirectByteBuf // this call's own, since handle may call the receiver
	return r.engine().ReceiveLoop(func(headers []*core.Header) error {
		reads = reads[:0]
		for _, h := range headers {
			reads = append(reads, newPooledDirectByteBuf(h))
		}
		defer clear(reads)
		return handle(reads)
	})
}

// SplitByLength returns a framer for frames with a length field.
//
// A receiver's framer keeps the bytes that it has read ahead to itself, and any error but a timeout or
// [ErrOutOfMemory] is final.
//
// Deprecated: Use [PooledAllocator.NewReader] and [StreamReader.SplitByLength]. That framer has neither limit.
func (r *Receiver) SplitByLength(f LengthField) (*Framer, error) {
	return asFramer(r.engine().NewFramer(func(e *stream.Reader) (*stream.Framer, error) { return e.SplitByLength(stream.LengthField(f)) }))
}

// SplitByDelimiter returns a framer for frames that end with a delimiter. The frames leave it out, and
// maxFrameSize does not count it. See [Receiver.SplitByLength] for its limits.
//
// Deprecated: Use [PooledAllocator.NewReader] and [StreamReader.SplitByDelimiter].
func (r *Receiver) SplitByDelimiter(delimiter []byte, maxFrameSize int) (*Framer, error) {
	return asFramer(r.engine().NewFramer(func(e *stream.Reader) (*stream.Framer, error) {
		return e.SplitByDelimiter(delimiter, maxFrameSize, false)
	}))
}

// An AdaptiveSizer guesses the size of a connection's next read from its last ones. It
// moves over the steps 16, 32 … 496 and then the powers of two: up quickly and down slowly.
// It is not safe for concurrent use.
type AdaptiveSizer struct{ e stream.Sizer }

// NewAdaptiveSizer returns a sizer that starts at initial, with 0 < least ≤ initial ≤ most.
func NewAdaptiveSizer(least, initial, most int) (*AdaptiveSizer, error) {
	e, err := stream.NewSizer(least, initial, most)
	if err != nil {
		return nil, err
	}
	return &AdaptiveSizer{e}, nil
}

// Guess returns the size for the next read. It never leaves the sizer's range.
func (s *AdaptiveSizer) Guess() int { return s.e.Guess() }

// Record notes a read of n bytes. One that fills the guess moves it four steps up. Two that
// would have fitted one step down, with no filled read between, move it there.
func (s *AdaptiveSizer) Record(n int) { s.e.Record(n) }
