package stream

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/bufsmith/bufsmith/core"
)

// SplitFunc serves the generated method of that name.
func (r *Reader) SplitFunc(f bufio.SplitFunc, maxFrameSize int) (*Framer, error) {
	if f == nil {
		return nil, fmt.Errorf("%w: the split function is nil", core.ErrOutOfRange)
	}
	if err := checkMaxFrameSize(maxFrameSize); err != nil {
		return nil, err
	}
	return &Framer{reader: r, splitter: &funcSplitter{f: f, most: maxFrameSize}}, nil
}

type funcSplitter struct {
	f    bufio.SplitFunc
	most int

	// The rest is about the reader's present source.
	resets uint32
	stalls int  // tokens in a row that have consumed nothing
	ended  bool // f has returned bufio.ErrFinalToken
	kept   *keptToken

	// skippedTo is where f last skipped to at the end of input. If nothing follows, it has had its last word.
	skippedTo int64
}

// A keptToken is one that NextBuf had no buffer for. f may have a state, so it is not asked twice.
type keptToken struct {
	token    []byte
	n        int
	position int64
}

func (s *funcSplitter) keep(r *Reader, token []byte, n int) {
	s.kept = &keptToken{bytes.Clone(token), n, r.position()}
}

// errCalledBack says that f has changed the reader, so that its answer is about bytes that have gone.
var errCalledBack = errors.New("bytebuf: the split function has read from its own reader")

// call holds f to its contract.
func (s *funcSplitter) call(r *Reader) (token []byte, n int, err error) {
	if s.resets != r.resets {
		*s = funcSplitter{f: s.f, most: s.most, resets: r.resets}
	}
	if k := s.kept; k != nil {
		if s.kept = nil; k.position == r.position() {
			return k.token, k.n, nil
		}
	}
	p, atEOF := r.buf[r.r:r.w], r.atEOF()
	switch {
	case s.ended:
		return nil, 0, io.EOF
	case len(p) == 0 && (!atEOF || s.skippedTo == r.position()):
		return nil, 0, nil
	case len(p) > s.most:
		p, atEOF = p[:s.most], false
	}
	base, first, end, lent := r.base, r.r, r.w, r.lent
	r.lent = true
	n, token, err = s.f(p, atEOF)
	switch {
	case r.gate.isShut():
		return nil, 0, errClosed
	case r.base != base || r.r != first || r.w != end || !r.lent:
		return nil, 0, errCalledBack
	}
	if r.lent = lent; err != nil {
		return s.finish(token, min(max(n, 0), len(p)), err)
	}
	switch {
	case n < 0:
		return nil, 0, bufio.ErrNegativeAdvance
	case n > len(p):
		return nil, 0, bufio.ErrAdvanceTooFar
	case n > 0 || token == nil || !atEOF:
		s.stalls = 0
	case s.stalls == maxEmptyReads:
		return nil, 0, fmt.Errorf("bytebuf: the split function keeps returning empty tokens at the end of input: %w", io.ErrNoProgress)
	default:
		s.stalls++
	}
	return token, n, nil
}

// finish is the end of call, when f has returned an error.
func (s *funcSplitter) finish(token []byte, n int, err error) ([]byte, int, error) {
	switch s.ended = errors.Is(err, bufio.ErrFinalToken); {
	case !s.ended:
		return nil, 0, err
	case token == nil:
		return nil, 0, io.EOF
	}
	return token, n, nil
}

func (s *funcSplitter) split(r *Reader) (frame []byte, n int, err error) {
	switch frame, n, err = s.call(r); {
	case frame != nil || err != nil:
		return frame, n, err
	case n > 0:
		if r.atEOF() {
			s.skippedTo = r.position() + int64(n)
		}
		return nil, -n, nil
	case r.w-r.r >= s.most:
		return nil, 0, fmt.Errorf("%w (%w)", frameTooLarge("no token comes within", s.most), bufio.ErrTooLong)
	}
	return nil, r.w - r.r + 1, nil
}

func (s *funcSplitter) limit(int) int { return s.most }

func (s *funcSplitter) skip(r *Reader, _ bool) (n int, done bool, err error) {
	token, n, err := s.call(r)
	if token == nil && n == 0 && err == nil && r.w-r.r >= s.most {
		n = (s.most + 1) / 2 // the rest stays, so that the next token is this frame's end and not another frame
	}
	return n, token != nil, err
}
