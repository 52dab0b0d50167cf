package stream

import (
	"bytes"
	"fmt"

	"github.com/bufsmith/bufsmith/core"
)

// SplitByDelimiter serves the generated method of that name, and SplitLines if lines is set.
func (r *Reader) SplitByDelimiter(delimiter []byte, most int, lines bool) (*Framer, error) {
	if len(delimiter) == 0 {
		return nil, fmt.Errorf("%w: the delimiter is empty", core.ErrOutOfRange)
	}
	s := &delimiterSplitter{delimiter: bytes.Clone(delimiter), most: most, lines: lines}
	return r.newFramer(s, most, most+min(len(delimiter)+1, core.MaxCapacity-most)) // with room for a CR
}

type delimiterSplitter struct {
	delimiter []byte
	most      int
	lines     bool

	// No delimiter starts in this many bytes from that position, so none is searched twice.
	scanned  int
	position int64
}

// index returns where the first delimiter in p starts, or -1.
func (s *delimiterSplitter) index(p []byte) int {
	return inline(func() int {
		if len(s.delimiter) == 1 {
			return bytes.IndexByte(p, s.delimiter[0])
		}
		return bytes.Index(p, s.delimiter)
	})
}

// clearOf returns how many bytes at the front of p can start no delimiter, given that it holds no
// whole one. Only a tail that the delimiter starts with may yet turn out not to be the frame's.
func (s *delimiterSplitter) clearOf(p []byte) int {
	n := max(len(p)-len(s.delimiter)+1, 0)
	for !bytes.HasPrefix(s.delimiter, p[n:]) {
		n++
	}
	return n
}

func (s *delimiterSplitter) split(r *Reader) (frame []byte, n int, err error) {
	if s.scanned > 0 && (s.position != r.position() || s.scanned > r.w-r.r) {
		s.scanned = 0
	}
	end := s.index(r.buf[r.r+s.scanned : r.w])
	p := r.buf[r.r:r.w]
	if end >= 0 {
		if end += s.scanned; end <= s.most {
			return s.trim(p[:end]), end + len(s.delimiter), nil
		}
		n = end + len(s.delimiter)
	} else if end = s.clearOf(p); s.lines && isEOF(r.err) { // the last line needs no ending
		n = end
	}
	switch s.scanned, s.position = end, r.position(); {
	case len(s.trim(p[:end])) > s.most || end > core.MaxCapacity-len(s.delimiter):
		return nil, 0, frameTooLarge("no delimiter comes within", s.most)
	case n == 0:
		return nil, len(p) + 1, nil
	}
	return s.trim(p[:end]), n, nil
}

func (s *delimiterSplitter) trim(frame []byte) []byte {
	if s.lines {
		return trimCR(frame)
	}
	return frame
}

func (s *delimiterSplitter) skip(r *Reader, first bool) (n int, done bool, err error) {
	p := r.buf[r.r:r.w]
	if n = s.index(p); n >= 0 {
		return n + len(s.delimiter), true, nil
	}
	n = s.clearOf(p)
	return n, s.lines && isEOF(r.err) && (n > 0 || !first), nil
}
