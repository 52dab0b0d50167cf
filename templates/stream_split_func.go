package templates

import (
	"bufio"
	"errors"
	"fmt"
	"io"
)

// SplitFunc returns a framer whose frames are the tokens of f, as a [bufio.Scanner] would have them.
// f sees at most maxFrameSize bytes, and is called again from the start of a frame after each read.
//
// Only f knows where a frame ends, so SkipFrame drops bytes until f finds a token in those that are
// left, and drops that too. That suits frames that end with a mark, and not ones that state their length.
func (r *StreamReader) SplitFunc(f bufio.SplitFunc, maxFrameSize int) (*Framer, error) {
	if f == nil {
		return nil, fmt.Errorf("%w: the split function is nil", ErrOutOfRange)
	}
	if err := checkMaxFrameSize(maxFrameSize); err != nil {
		return nil, err
	}
	return &Framer{reader: r, splitter: &funcSplitter{f: f, most: maxFrameSize}}, nil
}

type funcSplitter struct {
	f      bufio.SplitFunc
	most   int
	stalls int  // tokens in a row that have consumed nothing
	ended  bool // f has returned bufio.ErrFinalToken
}

// call holds f to its contract.
func (s *funcSplitter) call(p []byte, atEOF bool) (token []byte, n int, err error) {
	const patience = 100
	if s.ended {
		return nil, 0, io.EOF
	}
	if len(p) == 0 && !atEOF {
		return nil, 0, nil
	}
	if len(p) > s.most {
		p, atEOF = p[:s.most], false
	}
	n, token, err = s.f(p, atEOF)
	switch s.ended = errors.Is(err, bufio.ErrFinalToken); {
	case s.ended && token == nil:
		return nil, 0, io.EOF
	case s.ended:
		return token, min(max(n, 0), len(p)), nil
	case err != nil:
		return nil, 0, err
	case n < 0:
		return nil, 0, bufio.ErrNegativeAdvance
	case n > len(p):
		return nil, 0, bufio.ErrAdvanceTooFar
	case n > 0 || token == nil || !atEOF:
		s.stalls = 0
	case s.stalls == patience:
		return nil, 0, fmt.Errorf("bytebuf: the split function keeps finding tokens in no bytes: %w", io.ErrNoProgress)
	default:
		s.stalls++
	}
	return token, n, nil
}

func (s *funcSplitter) split(r *StreamReader) (frame []byte, n int, err error) {
	p := r.buf[r.r:r.w]
	switch frame, n, err = s.call(p, r.atEOF()); {
	case frame != nil || err != nil:
		return frame, n, err
	case n > 0:
		return nil, -n, nil
	case len(p) >= s.most:
		return nil, 0, frameTooLarge("no token comes within", s.most)
	}
	return nil, len(p) + 1, nil
}

func (s *funcSplitter) limit(int) int { return s.most }

func (s *funcSplitter) skip(p []byte, _, atEOF bool) (n int, done bool, err error) {
	token, n, err := s.call(p, atEOF)
	if token == nil && n == 0 && len(p) >= s.most {
		n = (s.most + 1) / 2 // the rest stays, so that the next token is this frame's end and not another frame
	}
	return n, token != nil, err
}
