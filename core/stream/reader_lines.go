package stream

import (
	"bytes"
	"errors"

	"github.com/bufsmith/bufsmith/core"
)

// search looks for delim in the buffered bytes, within the maximum size. It returns how many bytes it has
// passed over, and whether delim is the next.
func (r *Reader) search(delim byte) (n int, found bool) {
	return inlineSearch(func() (int, bool) {
		if !r.HasMoreThan(0) {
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
func (r *Reader) takeLine(n int) []byte {
	line := r.buf[r.r:][:n:n]
	r.r, r.last = r.r+n, int64(line[n-1])
	return line
}

// awaitLine is ReadSlice for a call that has entered, and does not mark its result as lent. The
// first n buffered bytes are known not to be delim. The error is errGoesOn at the maximum size, and the line is nil if an error
// has consumed nothing.
func (r *Reader) awaitLine(delim byte, n int) (line []byte, err error) {
	for {
		p := r.buf[r.r:r.w]
		p = p[:min(len(p), r.max)]
		if i := bytes.IndexByte(p[min(n, len(p)):], delim); i >= 0 {
			return r.takeLine(n + i + 1), nil
		}
		switch n = len(p); {
		case r.err != nil && r.r == r.w:
			return noBytes, r.takeError()
		case r.err != nil && n == r.w-r.r:
			return r.takeLine(n), r.takeError()
		case n == r.max:
			r.source.flowing = true // the line goes on
			return r.takeLine(n), errGoesOn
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

var errGoesOn = errors.New("the line goes on")

func goesOn(err error) bool { return err == errGoesOn } //nolint:errorlint // it is never wrapped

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
	if !r.enter() {
		return nil, errClosed
	}
	defer r.leave()
	line, err := r.awaitLine(delim, searched)
	if r.lent = r.lent || len(line) > 0; goesOn(err) {
		err = r.errFull()
	}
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
	if !r.enter() {
		return nil, false, errClosed
	}
	defer r.leave()
	line, err = r.awaitLine('\n', searched)
	r.lent = r.lent || len(line) > 0
	switch {
	case goesOn(err):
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
	if found && r.HasMoreThan(n+1) {
		return join(nil, r.takeLine(n+1), n+1), nil
	}
	return r.collectLine(delim, n)
}

// ReadString serves the generated method of that name.
func (r *Reader) ReadString(delim byte) (line string, err error) {
	n, found := r.search(delim)
	if found && r.HasMoreThan(n+1) {
		return string(r.takeLine(n + 1)), nil
	}
	p, err := r.collectLine(delim, n)
	return core.BytesString(p), err
}

// collectLine consumes a line of any length into new memory.
func (r *Reader) collectLine(delim byte, searched int) ([]byte, error) {
	if !r.enter() {
		return nil, errClosed
	}
	defer r.leave()
	defer r.settle()
	var full [][]byte
	resets := r.resets
	last, err := r.awaitLine(delim, searched)
	size := len(last)
	for ; goesOn(err); size += len(last) {
		full = append(full, bytes.Clone(last))
		last, err = r.awaitLine(delim, 0)
	}
	line := join(full, last, size)
	if last != nil {
		return line, err
	}
	if r.resets == resets { // as for ReadSlice, such an error consumes nothing
		r.Prepend(line)
	}
	return noBytes, err
}

func join(full [][]byte, last []byte, size int) []byte {
	line, n := make([]byte, size), 0
	for _, p := range full {
		n += copy(line[n:], p)
	}
	copy(line[n:], last)
	return line
}
