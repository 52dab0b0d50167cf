package templates

import (
	"errors"
	"fmt"
	"io"
	"net"
	"syscall"

	"github.com/bufsmith/bufsmith/core"
)

// A source is what a [Receiver] or a [StreamReader] reads, and the sizes that it reads in.
type source struct {
	r         io.Reader
	transport transport
	sizer     AdaptiveSizer

	// A socket can be waited for before there is memory to read into.
	socket net.Conn
	raw    syscall.RawConn // nil if reads are ordinary

	// What has been read and not yet delivered: a byte that there was no buffer for, then an error.
	early    [1]byte
	hasEarly bool
	err      error
}

func newSource(r io.Reader, sizer AdaptiveSizer) source {
	s := source{r: r, transport: transportOf(r), sizer: sizer}
	if c := socketOf(r); c != nil && core.CanReadSocket && s.transport != plainStream {
		if raw, err := c.(syscall.Conn).SyscallConn(); err == nil { // else Read will say what is wrong
			s.socket, s.raw = c, raw
		}
	}
	return s
}

// readSize returns the room to give the next read. For a message that is a byte more than the
// largest, so that one which has been cut short shows.
func (s *source) readSize() int {
	if s.transport == messages {
		return min(s.maxMessage(), core.MaxCapacity-1) + 1
	}
	return s.sizer.Guess()
}

func (s *source) maxMessage() int { return max(s.sizer.most, maxMessage) }

// read is an ordinary read of at least one byte, or an error.
func (s *source) read(p []byte) (int, error) {
	if s.hasEarly {
		p[0], s.early[0], s.hasEarly = s.early[0], 0, false
		return 1, nil
	}
	if s.err != nil {
		return 0, s.takeError()
	}
	return s.checkWhole(readSome(s.r, p))
}

func (s *source) takeError() (err error) {
	err, s.err = s.err, nil
	return err
}

func (s *source) checkWhole(n int, err error) (int, error) {
	if s.transport == messages && n > s.maxMessage() {
		return 0, fmt.Errorf("%w: a message of more than %d bytes was dropped", ErrTooLarge, s.maxMessage())
	}
	return n, err
}

// await calls ready until it returns true, and waits for the socket between calls.
func (s *source) await(ready func(fd uintptr) bool) error {
	if s.err != nil {
		return s.takeError()
	}
	err := s.raw.Read(ready)
	if err == nil {
		return nil
	}
	if op, ok := errors.AsType[*net.OpError](err); ok {
		err = op.Err
	}
	return socketError(s.socket, "read", err)
}

// readNow reads what the socket has. ready is false if that is nothing yet.
func (s *source) readNow(fd uintptr, p []byte) (n int, ready bool, err error) {
	for {
		if n, ready, err = core.ReadSocket(fd, p); n > 0 {
			n, err = s.checkWhole(n, nil)
			return n, true, err
		}
		if err = s.nothingRead(ready, err); err != nil || !ready {
			return 0, ready, err
		}
	}
}

// peekNow is readNow that takes no byte. If it is ready with no error, there are some.
func (s *source) peekNow(fd uintptr) (ready bool, err error) {
	n, ready, err := core.PeekSocket(fd)
	if n > 0 {
		return true, nil
	}
	return ready, s.nothingRead(ready, err)
}

// nothingRead returns the error that Read would give, which is none for an empty message.
func (s *source) nothingRead(ready bool, err error) error {
	switch {
	case err != nil:
		return socketError(s.socket, "read", err)
	case ready && (s.transport != messages || networkOf(s.socket) == "unixpacket"):
		return io.EOF
	}
	return nil
}
