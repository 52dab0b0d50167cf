package templates

import (
	"bytes"
	"strings"
)

// search looks for delim in the buffered bytes, within the maximum size. It returns how many bytes it has
// passed over, and whether delim is the next.
func (r *StreamReader) search(delim byte) (n int, found bool) {
	return inlineSearch(func() (int, bool) {
		if r.gate.isShut() {
			return 0, false
		}
		p := r.buf[r.r:r.w]
		p = p[:min(len(p), r.max)]
		if i := bytes.IndexByte(p, delim); i >= 0 {
			return i, true
		}
		return len(p), false
	})
}

// takeLine consumes n > 0 bytes, of which the last can be unread.
func (r *StreamReader) takeLine(n int) []byte {
	line := r.buf[r.r:][:n:n]
	r.r, r.last = r.r+n, int64(line[n-1])
	return line
}

// awaitLine is ReadSlice for a call that is inside the gate, and does not mark its result as lent. The
// first n buffered bytes are known not to be delim.
func (r *StreamReader) awaitLine(delim byte, n int) (line []byte, err error) {
	for {
		p := r.buf[r.r:r.w]
		p = p[:min(len(p), r.max)]
		n = min(n, len(p))
		if i := bytes.IndexByte(p[n:], delim); i >= 0 {
			return r.takeLine(n + i + 1), nil
		}
		switch n = len(p); {
		case r.err != nil && r.r == r.w:
			return noBytes, r.takeError()
		case r.err != nil && n == r.w-r.r:
			return r.takeLine(n), r.takeError()
		case n == r.max:
			r.source.flowing = true // the line goes on
			return r.takeLine(n), r.errFull()
		}
		position := r.position()
		if err := r.fill(n+1, r.max); err != nil {
			return nil, err
		}
		if r.position() != position { // other code has called the reader
			n = 0
		}
	}
}

// isFull reports whether err from awaitLine means that the line goes on.
func (r *StreamReader) isFull(err error) bool {
	return err != nil && err == r.errFull() //nolint:errorlint // one that wraps it is the source's failure
}

// ReadSlice consumes bytes up to and including delim, and lends them. If the maximum size or an error
// from the source comes first, it consumes and returns what it has, and the reason. On any other error,
// such as [ErrOutOfMemory], it consumes nothing.
func (r *StreamReader) ReadSlice(delim byte) (line []byte, err error) {
	return inline2(func() ([]byte, error) {
		n, found := r.search(delim)
		if !found {
			return r.awaitSlice(delim, n)
		}
		r.lent = true
		return r.takeLine(n + 1), nil
	})
}

func (r *StreamReader) awaitSlice(delim byte, searched int) ([]byte, error) {
	if !r.enter() {
		return nil, errStreamClosed
	}
	defer r.leave()
	line, err := r.awaitLine(delim, searched)
	r.lent = r.lent || len(line) > 0
	return line, err
}

// ReadLine consumes a line and lends it, without its LF or CRLF. If it is longer than the maximum
// size, more is set, and later calls return the rest. It returns a line or an error, never both. As in bufio,
// an error from the source ends the line that it interrupts, and is then not returned.
func (r *StreamReader) ReadLine() (line []byte, more bool, err error) {
	n, found := r.search('\n')
	if !found {
		return r.awaitReadLine(n)
	}
	r.lent = true
	return trimCR(r.takeLine(n + 1)[:n]), false, nil
}

func (r *StreamReader) awaitReadLine(searched int) (line []byte, more bool, err error) {
	if !r.enter() {
		return nil, false, errStreamClosed
	}
	defer r.leave()
	line, err = r.awaitLine('\n', searched)
	r.lent = r.lent || len(line) > 0
	switch {
	case r.isFull(err):
		whole := len(line)
		line = trimCR(line) // it may be half of the ending
		r.r -= whole - len(line)
		return line, true, nil
	case len(line) == 0:
		return nil, false, err
	case err == nil:
		line = trimCR(line[:len(line)-1])
	}
	return line, false, nil
}

func trimCR(line []byte) []byte {
	if n := len(line) - 1; n >= 0 && line[n] == '\r' {
		return line[:n]
	}
	return line
}

// ReadBytes is ReadSlice into new memory, and with no maximum.
func (r *StreamReader) ReadBytes(delim byte) (line []byte, err error) {
	if r.closeWouldFree() {
		return collectLine(r, delim, 0, joinBytes)
	}
	n, found := r.search(delim)
	if found && r.hasMoreThan(n+1) {
		return joinBytes(nil, r.takeLine(n+1), n+1), nil
	}
	return collectLine(r, delim, n, joinBytes)
}

// ReadString is ReadBytes as a string.
func (r *StreamReader) ReadString(delim byte) (line string, err error) {
	if r.closeWouldFree() {
		return collectLine(r, delim, 0, joinString)
	}
	n, found := r.search(delim)
	if found && r.hasMoreThan(n+1) {
		return string(r.takeLine(n + 1)), nil
	}
	return collectLine(r, delim, n, joinString)
}

// collectLine consumes a line of any length, and returns the copy that join makes of its pieces.
func collectLine[T string | []byte](r *StreamReader, delim byte, searched int, join func(full [][]byte, last []byte, size int) T) (line T, err error) {
	if !r.enter() {
		return line, errStreamClosed
	}
	defer r.leave()
	var full [][]byte
	last, err := r.awaitLine(delim, searched)
	size := len(last)
	for ; r.isFull(err); size += len(last) {
		full = append(full, bytes.Clone(last))
		last, err = r.awaitLine(delim, 0)
	}
	line = join(full, last, size)
	r.settle()
	return line, err
}

func joinBytes(full [][]byte, last []byte, size int) []byte {
	line, n := make([]byte, size), 0
	for _, p := range full {
		n += copy(line[n:], p)
	}
	copy(line[n:], last)
	return line
}

func joinString(full [][]byte, last []byte, size int) string {
	var line strings.Builder
	line.Grow(size)
	for _, p := range full {
		line.Write(p)
	}
	line.Write(last)
	return line.String()
}
