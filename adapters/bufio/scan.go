package bufio

import (
	"bufio"
	"io"
)

type (
	// Scanner is the standard [bufio.Scanner], which has a buffer of its own. For tokens in pooled
	// memory, see the SplitFunc method of [Reader.Stream].
	Scanner = bufio.Scanner

	// SplitFunc is the standard [bufio.SplitFunc].
	SplitFunc = bufio.SplitFunc
)

// MaxScanTokenSize is the most that a Scanner buffers, unless its Buffer method says otherwise.
const MaxScanTokenSize = bufio.MaxScanTokenSize

// These are the standard errors of a Scanner and of its split function.
var (
	ErrTooLong         = bufio.ErrTooLong
	ErrNegativeAdvance = bufio.ErrNegativeAdvance
	ErrAdvanceTooFar   = bufio.ErrAdvanceTooFar
	ErrBadReadCount    = bufio.ErrBadReadCount
	ErrFinalToken      = bufio.ErrFinalToken
)

// NewScanner is [bufio.NewScanner].
func NewScanner(r io.Reader) *Scanner { return bufio.NewScanner(r) }

// ScanBytes is [bufio.ScanBytes].
func ScanBytes(data []byte, atEOF bool) (advance int, token []byte, err error) {
	return bufio.ScanBytes(data, atEOF)
}

// ScanRunes is [bufio.ScanRunes].
func ScanRunes(data []byte, atEOF bool) (advance int, token []byte, err error) {
	return bufio.ScanRunes(data, atEOF)
}

// ScanWords is [bufio.ScanWords].
func ScanWords(data []byte, atEOF bool) (advance int, token []byte, err error) {
	return bufio.ScanWords(data, atEOF)
}

// ScanLines is [bufio.ScanLines].
func ScanLines(data []byte, atEOF bool) (advance int, token []byte, err error) {
	return bufio.ScanLines(data, atEOF)
}
