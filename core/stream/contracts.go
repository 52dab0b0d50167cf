package stream

import (
	"io"
	"syscall"
)

// These call a user's Read or Write, and hold it to its contract. Buffers use them too.

// maxEmptyReads is how many reads in a row may give neither a byte nor an error, as in bufio.
const maxEmptyReads = 100

// ReadOnce returns a count that fits p, even if r breaks its contract.
func ReadOnce(r io.Reader, p []byte) (int, error) {
	n, err := r.Read(p)
	if uint(n) > uint(len(p)) {
		return 0, checkRange("the count from Read", n, 0, len(p))
	}
	return n, err
}

// ReadSome reads at least one byte or fails. An empty read of a datagram socket is an empty message, and any
// number of those may come.
func ReadSome(r io.Reader, p []byte) (int, error) {
	for i := 0; i < maxEmptyReads || transportOf(r) == socketMessages; i++ {
		if n, err := ReadOnce(r, p); n > 0 || err != nil {
			return n, err
		}
	}
	return 0, io.ErrNoProgress
}

// WriteOnce writes all of p or fails, even if w breaks its contract.
func WriteOnce(w io.Writer, p []byte) (int, error) {
	return inline2(func() (int, error) {
		n, err := w.Write(p)
		return checkWrite(n, len(p), len(p), err)
	})
}

// checkWrite returns the results for a Write of size bytes, which was to take at least some or fail.
func checkWrite(n, least, size int, err error) (int, error) {
	return inlineCheck(func() (int, error) {
		if uint(n) > uint(size) {
			return 0, checkRange("the count from Write", n, 0, size)
		}
		if n < least && err == nil {
			err = io.ErrShortWrite
		}
		return n, err
	})
}

// IsOutside reports whether r gets its bytes from a file or a connection, and so not from the memory of a buffer.
func IsOutside(r io.Reader) bool {
	switch r := r.(type) {
	case *io.LimitedReader:
		return r != nil && IsOutside(r.R)
	case syscall.Conn, tlsConn:
		return true
	}
	return false
}
