package templates

import (
	"io"

	"github.com/bufsmith/bufsmith/core/stream"
)

// These find out whether a source has ended, without losing a byte of it.

// minRead is the least that ReadFrom grows a full buffer by.
const minRead = 512

// peekByte returns the error that r has next, if it is the kind that shows that for nothing.
func peekByte(r io.Reader) error {
	s, ok := r.(io.ByteScanner)
	if !ok {
		return nil
	}
	if _, err := s.ReadByte(); err != nil {
		return err
	}
	return s.UnreadByte()
}

// probe is peekByte by any means that consumes nothing. It returns nil if it cannot tell.
func probe(r io.Reader) error {
	switch s := r.(type) {
	case io.ByteScanner:
		return peekByte(r)
	case io.Seeker:
		// A pipe has the method too, so see it work before taking a byte.
		if at, err := s.Seek(0, io.SeekCurrent); err == nil {
			n, err := stream.ReadSome(r, make([]byte, 1))
			if n > 0 {
				_, err = s.Seek(at, io.SeekStart)
			}
			return err
		}
	}
	_, err := r.Read(nil)
	return err
}
