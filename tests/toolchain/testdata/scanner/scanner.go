// Package scanner gives a framer from SplitFunc the methods of bufio.Scanner, so that Go's tests can run on it.
// It only changes the form in which a failure is reported.
package scanner

import (
	"bufio"
	"errors"
	"io"
	"strings"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

const MaxScanTokenSize = bufio.MaxScanTokenSize

var (
	ErrTooLong, ErrBadReadCount, ErrFinalToken = bufio.ErrTooLong, bufio.ErrBadReadCount, bufio.ErrFinalToken
	ScanBytes, ScanRunes, ScanWords, ScanLines = bufio.ScanBytes, bufio.ScanRunes, bufio.ScanWords, bufio.ScanLines
)

type Scanner struct {
	source io.Reader
	split  bufio.SplitFunc
	max    int
	framer *bytebuf.Framer
	token  []byte
	err    error
}

func NewScanner(r io.Reader) *Scanner {
	return &Scanner{source: r, split: ScanLines, max: MaxScanTokenSize}
}

func (s *Scanner) Split(f bufio.SplitFunc) { s.split = f }
func (s *Scanner) MaxTokenSize(n int)      { s.max = n }
func (s *Scanner) Buffer(_ []byte, n int)  { s.max = n }
func (s *Scanner) Bytes() []byte           { return s.token }
func (s *Scanner) Text() string            { return string(s.token) }

func (s *Scanner) Scan() bool {
	if s.framer == nil {
		s.framer, s.err = bytebuf.Default().NewReader(s.source).SplitFunc(s.split, s.max)
	}
	if s.err == nil {
		s.token, s.err = s.framer.NextBytes()
	}
	if errors.Is(s.err, io.ErrNoProgress) && strings.Contains(s.err.Error(), "split function") {
		panic(s.err.Error()) // a Scanner panics, where a framer returns an error
	}
	return s.err == nil
}

func (s *Scanner) Err() error {
	switch {
	case s.err == io.EOF:
		return nil
	case errors.Is(s.err, ErrTooLong):
		return ErrTooLong
	case errors.Is(s.err, bytebuf.ErrOutOfRange):
		return ErrBadReadCount
	}
	return s.err
}
