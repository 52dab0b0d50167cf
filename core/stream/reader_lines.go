package stream

import (
	"bufio"
	"bytes"
	"errors"
)

// search looks for delim in the buffered bytes, within the maximum size. It returns how many bytes it has
// passed over, and whether delim is the next.
func (r *Reader) search(delim byte) (n int, found bool) {
	return inlineSearch(func() (int, bool) {
		if !r.HasMoreThan(0) {
			return 0, false
		}
		p := r.Ahead(min(r.w-r.r, r.max))
		if i := bytes.IndexByte(p, delim); i >= 0 {
			return i, true
		}
		return len(p), false
	})
}

// takeLine consumes n > 0 bytes, of which the last can be unread.
func (r *Reader) takeLine(n int) []byte {
	line := r.buf[r.r:][:n:n]
	r.r, r.last = r.r+n, int64(line[n-1])
	return line
}

// awaitLine is ReadSlice for a call that has entered, and does not mark its result as lent. The
// first n buffered bytes are known not to be delim. The line is nil if an error has consumed nothing.
func (r *Reader) awaitLine(delim byte, n int) (line []byte, err error) {
	for {
		p := r.Ahead(min(r.w-r.r, r.max))
		if n < len(p) {
			if i := bytes.IndexByte(p[n:], delim); i >= 0 {
				return r.takeLine(n + i + 1), nil
			}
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
		if err := r.fill(demand{need: n + 1, limit: r.max}); err != nil {
			return nil, err
		}
		if r.position() != position { // other code has called the reader
			n = 0
		}
	}
}

// goesOn reports whether awaitLine has stopped at the maximum size.
func (r *Reader) goesOn(line []byte, err error) bool {
	return len(line) == r.max && errors.Is(err, bufio.ErrBufferFull)
}

// ReadSlice serves the generated method of that name.
func (r *Reader) ReadSlice(delim byte) (line []byte, err error) {
	return inline2(func() ([]byte, error) {
		n, found := r.search(delim)
		if !found {
			return r.awaitSlice(delim, n)
		}
		r.lent = true
		return r.takeLine(n + 1), nil
	})
}

func (r *Reader) awaitSlice(delim byte, searched int) ([]byte, error) {
	defer r.leave(r.enter())
	line, err := r.awaitLine(delim, searched)
	r.lent = r.lent || len(line) > 0
	return line, err
}

// ReadLine serves the generated method of that name.
func (r *Reader) ReadLine() (line []byte, more bool, err error) {
	n, found := r.search('\n')
	if !found {
		return r.awaitReadLine(n)
	}
	r.lent = true
	return trimCR(r.takeLine(n + 1)[:n]), false, nil
}

func (r *Reader) awaitReadLine(searched int) (line []byte, more bool, err error) {
	defer r.leave(r.enter())
	switch line, err = r.awaitSlice('\n', searched); {
	case r.goesOn(line, err):
		r.r -= len(line) - len(trimCR(line)) // it may be half of the ending
		return trimCR(line), true, nil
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

// ReadBytes serves the generated method of that name.
func (r *Reader) ReadBytes(delim byte) (line []byte, err error) {
	n, found := r.search(delim)
	if !found || !r.HasMoreThan(n+1) {
		return r.collectLine(delim, n)
	}
	from := r.takeLine(n + 1)
	line = make([]byte, len(from))
	copy(line, from)
	return line, nil
}

func (r *Reader) collectLine(delim byte, searched int) (line []byte, err error) {
	defer r.leave(r.enter())
	defer r.settle()
	resets, full := r.resets, append(make([][]byte, 0, 2), nil) // of two pieces or more, Join never makes nil
	for line, err = r.awaitLine(delim, searched); r.goesOn(line, err); line, err = r.awaitLine(delim, 0) {
		full = append(full, bytes.Clone(line))
	}
	if line != nil {
		return bytes.Join(append(full, line), nil), err
	}
	if r.resets == resets { // as for ReadSlice, such an error consumes nothing
		r.Prepend(bytes.Join(full, nil))
	}
	return noBytes, err
}
