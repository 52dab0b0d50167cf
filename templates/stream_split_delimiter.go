package templates

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/bufsmith/bufsmith/core"
)

// SplitByDelimiter returns a framer for frames that end with a delimiter. The frames leave
// it out, and maxFrameSize does not count it.
func (r *StreamReader) SplitByDelimiter(delimiter []byte, maxFrameSize int) (*Framer, error) {
	if len(delimiter) == 0 {
		return nil, fmt.Errorf("%w: the delimiter is empty", ErrOutOfRange)
	}
	return r.splitAt(&delimiterSplitter{delimiter: slices.Clone(delimiter), most: maxFrameSize})
}

// SplitLines returns a framer for lines, as [bufio.ScanLines] has them: each ends with LF or CRLF,
// and the last needs neither. The frames leave the ending out, and maxFrameSize does not count it.
func (r *StreamReader) SplitLines(maxFrameSize int) (*Framer, error) {
	return r.splitAt(&delimiterSplitter{delimiter: []byte{'\n'}, most: maxFrameSize, lines: true})
}

func (r *StreamReader) splitAt(s *delimiterSplitter) (*Framer, error) {
	if err := checkMaxFrameSize(s.most); err != nil {
		return nil, err
	}
	return &Framer{reader: r, splitter: s}, nil
}

type delimiterSplitter struct {
	delimiter []byte
	most      int
	lines     bool

	// No delimiter starts in this many bytes from that position, so none is searched twice.
	scanned  int
	position int64
}

// search returns how many bytes at the front of p start no delimiter, given that from do not, and
// whether a whole one follows them.
func (s *delimiterSplitter) search(p []byte, from int) (n int, found bool) {
	if len(s.delimiter) == 1 {
		n = bytes.IndexByte(p[from:], s.delimiter[0])
	} else {
		n = bytes.Index(p[from:], s.delimiter)
	}
	if n >= 0 {
		return from + n, true
	}
	// Only a tail that the delimiter starts with may yet turn out not to be the frame's.
	for n = max(len(p)-len(s.delimiter)+1, from); !bytes.HasPrefix(s.delimiter, p[n:]); {
		n++
	}
	return n, false
}

func (s *delimiterSplitter) split(p []byte, position int64, atEOF bool) (frame []byte, n int, err error) {
	from := 0
	if s.scanned > 0 && position == s.position {
		from = min(s.scanned, len(p))
	}
	n, found := s.search(p, from)
	if frame = p[:n]; s.lines {
		frame = trimCR(frame)
	}
	switch {
	case len(frame) > s.most || n > core.MaxCapacity-len(s.delimiter):
		return nil, 0, frameTooLarge("no delimiter comes within", s.most)
	case found:
		return frame, n + len(s.delimiter), nil
	case s.lines && atEOF && n > 0:
		return frame, n, nil
	}
	s.scanned, s.position = n, position
	return nil, len(p) + 1, nil
}

func (s *delimiterSplitter) limit(n int) int {
	return max(n, s.most+min(len(s.delimiter)+1, core.MaxCapacity-s.most)) // with room for a CR
}

func (s *delimiterSplitter) skip(p []byte, first, atEOF bool) (n int, done bool, err error) {
	n, found := s.search(p, 0)
	if found {
		return n + len(s.delimiter), true, nil
	}
	return n, s.lines && atEOF && (n > 0 || !first), nil
}
