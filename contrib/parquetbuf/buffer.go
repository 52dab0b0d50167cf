package parquetbuf

import (
	"fmt"
	"io"
	"iter"
	"runtime"
	"sync"

	"github.com/bufsmith/bufsmith/core"
)

// A store is memory in blocks, so that it never moves and has no limit of 2 GiB. The first blocks are
// small, for tables with thousands of columns.
type store struct {
	slices SlicePool

	mu     sync.Mutex // guards the rest, which a cleanup uses too
	blocks [][]byte
	size   int64
	closed bool
}

const (
	smallBlock  = 8 << 10
	largeBlock  = 128 << 10
	smallBlocks = largeBlock / smallBlock
)

var errPutBack = fmt.Errorf("parquetbuf: the buffer has been put back: %w", core.ErrClosed)

// locate returns the block that a position is in, and where in that.
func locate(position int64) (block, offset int) {
	if position < largeBlock {
		return int(position / smallBlock), int(position % smallBlock)
	}
	return int(position/largeBlock) + smallBlocks - 1, int(position % largeBlock)
}

// pieces yields the memory from one position to another.
func (s *store) pieces(from, to int64) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for from < to {
			block, offset := locate(from)
			p := s.blocks[block][offset:]
			if p = p[:min(int64(len(p)), to-from)]; !yield(p) {
				return
			}
			from += int64(len(p))
		}
	}
}

// reserve makes room for size > 0 bytes, or changes nothing.
func (s *store) reserve(size int64) error {
	had := len(s.blocks)
	for last, _ := locate(size - 1); len(s.blocks) <= last; {
		n := largeBlock
		if len(s.blocks) < smallBlocks {
			n = smallBlock
		}
		block, err := s.slices.Get(n)
		if err != nil {
			s.truncate(had)
			return fmt.Errorf("parquetbuf: growing to %d bytes: %w", size, err)
		}
		s.blocks = append(s.blocks, block)
	}
	return nil
}

func (s *store) truncate(blocks int) {
	for _, block := range s.blocks[blocks:] {
		s.slices.Put(block)
	}
	s.blocks = s.blocks[:blocks]
}

func (s *store) release() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.truncate(0)
	s.size, s.closed = 0, true
}

// A buffer is a file in a store.
type buffer struct {
	store    *store
	position int64
	cleanup  runtime.Cleanup
}

// open locks the store until done is called, which also keeps the cleanup from starting before then.
func (b *buffer) open() (*store, error) {
	if b.store.mu.Lock(); b.store.closed {
		return nil, errPutBack
	}
	return b.store, nil
}

func (b *buffer) done() {
	b.store.mu.Unlock()
	runtime.KeepAlive(b)
}

func (b *buffer) Write(p []byte) (n int, err error) {
	defer b.done()
	s, err := b.open()
	if err != nil || len(p) == 0 {
		return 0, err
	}
	end := b.position + int64(len(p))
	if err := s.reserve(end); err != nil {
		return 0, err
	}
	for gap := range s.pieces(s.size, b.position) {
		clear(gap)
	}
	for room := range s.pieces(b.position, end) {
		n += copy(room, p[n:])
	}
	b.position, s.size = end, max(s.size, end)
	return n, nil
}

func (b *buffer) Read(p []byte) (n int, err error) {
	defer b.done()
	s, err := b.open()
	if err != nil {
		return 0, err
	}
	if b.position >= s.size && len(p) > 0 {
		return 0, io.EOF
	}
	for piece := range s.pieces(b.position, min(b.position+int64(len(p)), s.size)) {
		n += copy(p[n:], piece)
	}
	b.position += int64(n)
	return n, nil
}

func (b *buffer) WriteTo(w io.Writer) (total int64, err error) {
	defer b.done()
	s, err := b.open()
	if err != nil {
		return 0, err
	}
	for piece := range s.pieces(b.position, s.size) {
		n, err := w.Write(piece)
		if n = min(max(n, 0), len(piece)); err == nil && n < len(piece) {
			err = io.ErrShortWrite
		}
		if b.position, total = b.position+int64(n), total+int64(n); err != nil {
			return total, err
		}
	}
	return total, nil
}

func (b *buffer) Seek(offset int64, whence int) (int64, error) {
	const farthest = 1 << 44 // so that a block's number is an int
	defer b.done()
	s, err := b.open()
	if err != nil {
		return 0, err
	}
	origin, known := map[int]int64{io.SeekStart: 0, io.SeekCurrent: b.position, io.SeekEnd: s.size}[whence]
	if !known || offset < -origin || offset > farthest-origin {
		return 0, fmt.Errorf("parquetbuf: %w: a seek by %d with whence %d", core.ErrOutOfRange, offset, whence)
	}
	b.position = origin + offset
	return b.position, nil
}
