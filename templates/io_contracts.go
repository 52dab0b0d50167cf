package templates

import (
	"io"
	"syscall"
)

// These call a user's Read or Write, and hold it to its contract.

// minRead is the least that ReadFrom grows a full buffer by.
const minRead = 512

// maxEmptyReads is how many reads in a row may give neither a byte nor an error, as in bufio.
const maxEmptyReads = 100

// readOnce returns a count that fits p, even if r breaks its contract.
func readOnce(r io.Reader, p []byte) (int, error) {
	n, err := r.Read(p)
	if uint(n) > uint(len(p)) {
		return 0, outOfRange("the count from Read", n, 0, len(p))
	}
	return n, err
}

// readSome reads at least one byte or fails. An empty read of a datagram socket is an empty message, and any
// number of those may come.
func readSome(r io.Reader, p []byte) (int, error) {
	for i := 0; i < maxEmptyReads || transportOf(r) == socketMessages; i++ {
		if n, err := readOnce(r, p); n > 0 || err != nil {
			return n, err
		}
	}
	return 0, io.ErrNoProgress
}

// writeOnce writes all of p or fails, even if w breaks its contract.
func writeOnce(w io.Writer, p []byte) (int, error) {
	return inline2(func() (int, error) {
		n, err := w.Write(p)
		if n != len(p) {
			return shortWrite(n, len(p), err)
		}
		return n, err
	})
}

// shortWrite returns the results for a Write of size bytes that has returned another count.
func shortWrite(n, size int, err error) (int, error) {
	switch {
	case n < 0 || n > size:
		return 0, outOfRange("the count from Write", n, 0, size)
	case err == nil:
		return n, io.ErrShortWrite
	}
	return n, err
}

// peekByte returns the error that r has next, if it is the kind that shows that for nothing.
func peekByte(r io.Reader) error {
	s, ok := r.(io.ByteScanner)
	if !ok {
		return nil
	}
	if _, err := s.ReadByte(); err != nil {
		return err
	}
	return s.UnreadByte()
}

// probe is peekByte by any means that consumes nothing. It returns nil if it cannot tell.
func probe(r io.Reader) error {
	switch s := r.(type) {
	case io.ByteScanner:
		return peekByte(r)
	case io.Seeker:
		// A pipe has the method too, so see it work before taking a byte.
		if at, err := s.Seek(0, io.SeekCurrent); err == nil {
			n, err := readSome(r, make([]byte, 1))
			if n > 0 {
				_, err = s.Seek(at, io.SeekStart)
			}
			return err
		}
	}
	_, err := r.Read(nil)
	return err
}

// isOutside reports whether r gets its bytes from a file or a connection, and so not from the memory of a buffer.
func isOutside(r io.Reader) bool {
	switch r := r.(type) {
	case *io.LimitedReader:
		return r != nil && isOutside(r.R)
	case syscall.Conn, tlsConn:
		return true
	}
	return false
}
