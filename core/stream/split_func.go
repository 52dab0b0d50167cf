package stream

import (
	"bufio"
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
	return r.newFramer(&funcSplitter{f: f, most: maxFrameSize}, maxFrameSize, maxFrameSize)
}

type funcSplitter struct {
	f    bufio.SplitFunc
	most int

	// The rest is about the reader's present source.
	resets uint32
	stalls int  // tokens in a row that have consumed nothing
	ended  bool // f has returned bufio.ErrFinalToken

	// kept is a token at that position which NextBuf had no buffer for.
	kept   finding
	keptAt int64

	// skippedTo is where f last skipped to at the end of input. If nothing follows, it has had its last word.
	skippedTo int64
}

// call holds f to its contract.
func (s *funcSplitter) call(r *Reader) (token []byte, n int, err error) {
	if s.resets != r.resets {
		*s = funcSplitter{f: s.f, most: s.most, resets: r.resets}
	}
	if token = s.kept.frame; token != nil {
		if s.kept.frame = nil; s.keptAt == r.position() {
			return token, s.kept.n, nil
		}
	}
	p, atEOF := r.buf[r.r:r.w], isEOF(r.err)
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
	if r.gate.isShut() || r.base != base || r.r != first || r.w != end || !r.lent { // its answer is about bytes that have gone
		return nil, 0, r.orClosed(errCalledBack)
	}
	switch r.lent, s.ended = lent, err != nil && errors.Is(err, bufio.ErrFinalToken); {
	case s.ended && token != nil:
		return token, min(max(n, 0), len(p)), nil
	case s.ended:
		return nil, 0, io.EOF
	case err != nil:
		return nil, 0, err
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

func (s *funcSplitter) split(r *Reader) (frame []byte, n int, err error) {
	switch frame, n, err = s.call(r); {
	case frame != nil || err != nil:
		return frame, n, err
	case n > 0:
		if isEOF(r.err) {
			s.skippedTo = r.position() + int64(n)
		}
		return nil, -n, nil
	case r.w-r.r >= s.most:
		return nil, 0, fmt.Errorf("%w (%w)", frameTooLarge("no token comes within", s.most), bufio.ErrTooLong)
	}
	return nil, r.w - r.r + 1, nil
}

func (s *funcSplitter) skip(r *Reader, _ bool) (n int, done bool, err error) {
	token, n, err := s.call(r)
	if token == nil && n == 0 && err == nil && r.w-r.r >= s.most {
		n = (s.most + 1) / 2 // the rest stays, so that the next token is this frame's end and not another frame
	}
	return n, token != nil, err
}
