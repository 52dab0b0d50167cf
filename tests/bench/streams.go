package main

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"slices"

	"github.com/cloudwego/netpoll"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// An endless reader repeats some bytes, from memory.
type endless struct {
	p []byte
	i int
}

// endlessly repeats a frame. A read ends at a frame's end only once in 256 KiB.
func endlessly(frame []byte) *endless { return &endless{p: bytes.Repeat(frame, 256<<10/len(frame))} }

func (e *endless) Read(p []byte) (int, error) {
	n := copy(p, e.p[e.i:])
	e.i = (e.i + n) % len(e.p)
	return n, nil
}

const (
	bufioName = "bufio"
	bufioSize = 32 << 10 // so that it can peek at the largest frame
)

// readRow reads the same frame for ever, with each of three readers.
//
//go:noinline
func readRow(name string, atMost, aim float64, frame []byte, ours func(*bytebuf.StreamReader) work, plain func(*bufio.Reader, int), poll func(netpoll.Reader, int)) row {
	return row{name, bufioName, atMost, aim, 0, func(a *bytebuf.PooledAllocator) (work, []contender) {
		r, p := bufio.NewReaderSize(endlessly(frame), bufioSize), netpoll.NewReader(endlessly(frame))
		others := []contender{{bufioName, func(n int) { plain(r, n) }}}
		if poll != nil {
			others = append(others, contender{"netpoll", func(n int) { poll(p, n) }})
		}
		return ours(keepOpen(a.NewReader(endlessly(frame)))), others
	}}
}

func byLength(r *bytebuf.StreamReader) *bytebuf.Framer {
	return must(r.SplitByLength(bytebuf.LengthField{Size: 4, MaxFrameSize: bufioSize}))
}

//go:noinline
func borrow(f *bytebuf.Framer) work {
	return func(n int) {
		for range n {
			sink += uint64(must(f.NextBytes())[0])
		}
	}
}

func peekFrames(r *bufio.Reader, n int) {
	for range n {
		size := 4 + int(binary.BigEndian.Uint32(must(r.Peek(4))))
		if size > bufioSize {
			panic(bufio.ErrBufferFull)
		}
		sink += uint64(must(r.Peek(size))[4])
		must(r.Discard(size))
	}
}

func pollFrames(take func(netpoll.Reader, int) ([]byte, error)) func(netpoll.Reader, int) {
	return func(r netpoll.Reader, n int) {
		for range n {
			sink += uint64(must(take(r, int(binary.BigEndian.Uint32(must(r.Next(4))))))[0])
			check(r.Release())
		}
	}
}

func sliceLines(r *bufio.Reader, n int) {
	for range n {
		sink += uint64(must(r.ReadSlice('\n'))[0])
	}
}

func pollLines(r netpoll.Reader, n int) {
	for range n {
		for must(r.Peek(1)); ; must(r.Peek(r.Len() + 1)) { // Until does not read on
			if line, err := r.Until('\n'); err == nil {
				sink += uint64(line[0])
				break
			}
		}
		check(r.Release())
	}
}

func framed(size int) []byte {
	return append(binary.BigEndian.AppendUint32(nil, uint32(size)), make([]byte, size)...)
}

//go:noinline
func borrowedRows(size int) []row {
	type reader = *bytebuf.StreamReader
	line := append(make([]byte, size-1), '\n')
	name := func(what string) string { return fmt.Sprintf("%s, %d B", what, size) }
	return []row{
		readRow(name("Frames: SplitByLength"), 1.1, 0.8, framed(size), func(r reader) work { return borrow(byLength(r)) }, peekFrames, pollFrames(netpoll.Reader.Next)),
		readRow(name("Frames: ReadUint32 and Next"), 1.1, 0.8, framed(size), func(r reader) work {
			return func(n int) {
				for range n {
					sink += uint64(must(r.Next(int(must(r.ReadUint32()))))[0])
				}
			}
		}, peekFrames, nil),
		readRow(name("Lines: SplitLines"), 1.1, 0.8, line, func(r reader) work { return borrow(must(r.SplitLines(bufioSize))) }, sliceLines, pollLines),
		readRow(name("Lines: ReadSlice"), 1.1, 0.8, line, func(r reader) work {
			return func(n int) {
				for range n {
					sink += uint64(must(r.ReadSlice('\n'))[0])
				}
			}
		}, sliceLines, nil),
	}
}

// escaped keeps owned frames on the heap, where a program that passes them on has them.
var escaped []byte

//go:noinline
func ownedRow(size int, atMost, aim float64) row {
	return readRow(fmt.Sprintf("Owned frames, %d B", size), atMost, aim, framed(size), func(r *bytebuf.StreamReader) work {
		f := byLength(r)
		return func(n int) {
			for range n {
				b := must(f.NextBuf())
				sink += uint64(b.GetByte(0))
				b.Release()
			}
		}
	}, func(r *bufio.Reader, n int) {
		for range n {
			escaped = make([]byte, binary.BigEndian.Uint32(must(r.Peek(4))))
			must(r.Discard(4))
			must(io.ReadFull(r, escaped))
		}
	}, pollFrames(netpoll.Reader.ReadBinary))
}

//go:noinline
func varintRows() []row {
	type reader = *bytebuf.StreamReader
	frame := append([]byte{64}, text[:64]...)
	return []row{
		readRow("Frames: SplitByUvarint, 64 B", 1.1, 0.8, frame, func(r reader) work { return borrow(must(r.SplitByUvarint(bufioSize))) }, func(r *bufio.Reader, n int) {
			for range n {
				size := int(must(binary.ReadUvarint(r)))
				sink += uint64(must(r.Peek(size))[0])
				must(r.Discard(size))
			}
		}, nil),
		readRow("ReadByte", 0, 0, frame, func(r reader) work {
			return func(n int) {
				for range n {
					sink += uint64(must(r.ReadByte()))
				}
			}
		}, func(r *bufio.Reader, n int) {
			for range n {
				sink += uint64(must(r.ReadByte()))
			}
		}, nil),
		pairRow("Tokens: SplitFunc", "bufio.Scanner", 0, 0, func(a *bytebuf.PooledAllocator) (work, work) {
			s := bufio.NewScanner(endlessly(text[:16]))
			return borrow(must(keepOpen(a.NewReader(endlessly(text[:16]))).SplitFunc(bufio.ScanLines, bufioSize))), func(n int) {
				for ; n > 0 && s.Scan(); n-- {
					sink += uint64(s.Bytes()[0])
				}
			}
		}),
	}
}

// A drain is io.Discard without its ReadFrom.
type drain struct{}

func (drain) Write(p []byte) (int, error) { return len(p), nil }

// flushRow writes records of a length, a kind and some bytes, and flushes after every 16.
//
//go:noinline
func flushRow() row {
	const batch = 16
	body := text[:40]
	return row{"Small writes, a Flush for 16 records", bufioName, 1.0, 0.7, 0, func(a *bytebuf.PooledAllocator) (work, []contender) {
		w, plain, poll := a.NewWriter(drain{}), bufio.NewWriter(drain{}), netpoll.NewWriter(drain{})
		ours := func(n int) {
			for ; n > 0; n -= batch {
				for range batch {
					check(w.WriteUint32(uint32(len(body))))
					check(w.WriteByte(1))
					must(w.Write(body))
				}
				check(w.Flush())
			}
		}
		return ours, []contender{{bufioName, func(n int) {
			for ; n > 0; n -= batch {
				for range batch {
					must(plain.Write(binary.BigEndian.AppendUint32(plain.AvailableBuffer(), uint32(len(body)))))
					check(plain.WriteByte(1))
					must(plain.Write(body))
				}
				check(plain.Flush())
			}
		}}, {"netpoll", func(n int) {
			for ; n > 0; n -= batch {
				for range batch {
					binary.BigEndian.PutUint32(must(poll.Malloc(4)), uint32(len(body)))
					check(poll.WriteByte(1))
					must(poll.WriteBinary(body))
				}
				check(poll.Flush())
			}
		}}}
	}}
}

// largeRows are frames beyond the 64 KiB that a reader keeps without a charge. The peer has a buffer that holds one.
func largeRows() []row {
	const size = 256 << 10
	frame := append(binary.BigEndian.AppendUint32(nil, size), make([]byte, size)...)
	large := func(name string, take func(*bytebuf.Framer) work, reader func(*bytebuf.PooledAllocator, io.Reader) *bytebuf.StreamReader) row {
		return pairRow(name, bufioName, 0, 0, func(a *bytebuf.PooledAllocator) (work, work) {
			plain := bufio.NewReaderSize(&endless{p: frame}, 2*size)
			f := must(keepOpen(reader(a, &endless{p: frame})).SplitByLength(bytebuf.LengthField{Size: 4, MaxFrameSize: 1 << 20}))
			return take(f), func(n int) {
				for range n {
					sink += uint64(len(must(plain.Peek(4 + int(binary.BigEndian.Uint32(must(plain.Peek(4))))))))
					must(plain.Discard(len(frame)))
				}
			}
		})
	}
	own := func(f *bytebuf.Framer) work {
		return func(n int) {
			for range n {
				must(f.NextBuf()).Release()
			}
		}
	}
	sized := func(a *bytebuf.PooledAllocator, r io.Reader) *bytebuf.StreamReader { return a.NewReaderSize(r, 4096) }
	return []row{
		large("Lent frames, 256 KiB", borrow, (*bytebuf.PooledAllocator).NewReader),
		large("Lent frames, 256 KiB, on NewReaderSize", borrow, sized),
		large("Owned frames, 256 KiB", own, (*bytebuf.PooledAllocator).NewReader),
	}
}

func streamRows() (rows []row) {
	for _, size := range []int{64, 1000, 16_000} {
		rows = append(rows, borrowedRows(size)...)
	}
	return append(slices.Concat(rows, varintRows(), largeRows()), ownedRow(64, 1.0, 0.7), ownedRow(1000, 0.4, 0.25), flushRow())
}
