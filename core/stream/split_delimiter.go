package stream

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/bufsmith/bufsmith/core"
)

// SplitByDelimiter serves the generated method of that name.
func (r *Reader) SplitByDelimiter(delimiter []byte, maxFrameSize int) (*Framer, error) {
	if len(delimiter) == 0 {
		return nil, fmt.Errorf("%w: the delimiter is empty", core.ErrOutOfRange)
	}
	return r.splitAt(&delimiterSplitter{delimiter: slices.Clone(delimiter), most: maxFrameSize})
}

// SplitLines serves the generated method of that name.
func (r *Reader) SplitLines(maxFrameSize int) (*Framer, error) {
	return r.splitAt(&delimiterSplitter{delimiter: []byte{'\n'}, most: maxFrameSize, lines: true})
}

func (r *Reader) splitAt(s *delimiterSplitter) (*Framer, error) {
	return r.newFramer(s, s.most, s.most+min(len(s.delimiter)+1, core.MaxCapacity-s.most)) // with room for a CR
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
	p, from := r.buf[r.r:r.w], 0
	if s.scanned > 0 && s.position == r.position() {
		from = min(s.scanned, len(p))
	}
	if n = s.index(p[from:]); n < 0 {
		return s.unended(r)
	}
	if frame = s.trim(p[:from+n]); len(frame) > s.most {
		return nil, 0, frameTooLarge("no delimiter comes within", s.most)
	}
	return frame, from + n + len(s.delimiter), nil
}

func (s *delimiterSplitter) trim(frame []byte) []byte {
	if s.lines {
		return trimCR(frame)
	}
	return frame
}

// unended is split for bytes that hold no delimiter.
func (s *delimiterSplitter) unended(r *Reader) (frame []byte, n int, err error) {
	p := r.buf[r.r:r.w]
	n = s.clearOf(p)
	s.scanned, s.position = n, r.position()
	switch frame = s.trim(p[:n]); {
	case len(frame) > s.most || n > core.MaxCapacity-len(s.delimiter):
		return nil, 0, frameTooLarge("no delimiter comes within", s.most)
	case s.lines && r.atEOF() && n > 0:
		return frame, n, nil
	}
	return nil, len(p) + 1, nil
}

func (s *delimiterSplitter) skip(r *Reader, first bool) (n int, done bool, err error) {
	p := r.buf[r.r:r.w]
	if n = s.index(p); n >= 0 {
		return n + len(s.delimiter), true, nil
	}
	n = s.clearOf(p)
	return n, s.lines && r.atEOF() && (n > 0 || !first), nil
}
