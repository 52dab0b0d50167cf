package stream

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/bufsmith/bufsmith/core"
)

// A LengthField is the generated type of that name.
type LengthField struct {
	Offset, Size int
	LittleEndian bool
	Adjust       int
	KeepHeader   bool
	MaxFrameSize int
}

// SplitByLength serves the generated method of that name.
func (r *Reader) SplitByLength(f LengthField) (*Framer, error) {
	if !slices.Contains([]int{1, 2, 3, 4, 8}, f.Size) {
		return nil, fmt.Errorf("%w: LengthField.Size is %d; it must be 1, 2, 3, 4 or 8", core.ErrOutOfRange, f.Size)
	}
	if err := cmp.Or(
		checkRange("LengthField.Offset", f.Offset, 0, core.MaxCapacity-f.Size),
		checkRange("LengthField.Adjust", f.Adjust, -core.MaxCapacity, core.MaxCapacity),
		checkRange("LengthField.MaxFrameSize", f.MaxFrameSize, f.Offset+f.Size, core.MaxCapacity)); err != nil {
		return nil, err
	}
	return r.newFramer(&lengthSplitter{LengthField: f}, f.MaxFrameSize, 0)
}

// SplitByUvarint serves the generated method of that name.
func (r *Reader) SplitByUvarint(maxFrameSize int) (*Framer, error) {
	return r.newFramer(&lengthSplitter{LengthField: LengthField{MaxFrameSize: maxFrameSize}}, maxFrameSize, 0)
}

// A lengthSplitter reads a length field or, if its Size is 0, a varint.
type lengthSplitter struct {
	LengthField
	left int64 // of the frame that is being skipped
}

// header returns the size of a frame's header and of what follows it. If p is too short to tell, body
// is -1 and size is what it would take.
func (s *lengthSplitter) header(p []byte) (size int, body int64, err error) {
	var length uint64
	var word [8]byte
	switch size = s.Offset + s.Size; {
	case s.Size == 0:
		if length, size, err = uvarint(p); size == 0 {
			return len(p) + 1, -1, err
		}
	case len(p) < size:
		return size, -1, nil
	case s.LittleEndian:
		length = binary.LittleEndian.Uint64(append(word[:0], p[s.Offset:size]...)[:8])
	default:
		length = binary.BigEndian.Uint64(append(word[:8-s.Size], p[s.Offset:size]...))
	}
	if body = int64(min(length, 1<<62)) + int64(s.Adjust); body < 0 { // far from overflow, and still endless
		return 0, -1, fmt.Errorf("%w: a frame's length field is %d, less than the %d it must count", core.ErrOutOfRange, length, -s.Adjust)
	}
	return size, body, nil
}

func (s *lengthSplitter) split(r *Reader) (frame []byte, n int, err error) {
	p, header, body := r.buf[r.r:r.w], s.Offset+s.Size, int64(-1)
	switch excess := uint(-8*s.Size) % 32; { // this is header, made short for the common kinds
	case len(p)-s.Offset < 4 || s.Size > 4:
	case s.Size > 0 && s.LittleEndian:
		body = int64(binary.LittleEndian.Uint32(p[s.Offset:])<<excess>>excess) + int64(s.Adjust)
	case s.Size > 0:
		body = int64(binary.BigEndian.Uint32(p[s.Offset:])>>excess) + int64(s.Adjust)
	case p[0] < 0x80:
		header, body = 1, int64(p[0])
	case p[1] < 0x80:
		header, body = 2, int64(p[0]&0x7f)|int64(p[1])<<7
	}
	if body < 0 {
		header, body, err = s.header(p)
	}
	switch {
	case body < 0:
		return nil, header, err
	case body > int64(min(s.MaxFrameSize-s.Offset-s.Size, core.MaxCapacity-header)):
		return nil, 0, frameTooLarge(fmt.Sprintf("a length of %d takes a frame past", body), s.MaxFrameSize)
	}
	if n = header + int(body); n > len(p) {
		return nil, n, nil
	}
	return s.trim(p[:n], header), n, nil
}

func (s *lengthSplitter) trim(p []byte, header int) []byte {
	if s.KeepHeader {
		header = 0
	}
	return p[header:]
}

func (s *lengthSplitter) skip(r *Reader, first bool) (n int, done bool, err error) {
	p := r.buf[r.r:r.w]
	if first {
		header, body, err := s.header(p)
		if body < 0 {
			return 0, false, err
		}
		s.left = int64(header) + body
	}
	n = int(min(s.left, int64(len(p))))
	s.left -= int64(n)
	return n, s.left == 0, nil
}
