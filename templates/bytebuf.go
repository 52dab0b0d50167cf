package templates

import (
	"fmt"
	"io"
)

// ByteBuf is any buffer: one of the eight types, or a composite. Two indexes divide
// its bytes:
//
//	0 ≤ ReaderIndex ≤ WriterIndex ≤ Capacity ≤ MaxCapacity
//	   read        readable      writable
//
// A call that returns an error has changed nothing, unless it says otherwise. An
// absolute access out of range panics with [ErrOutOfRange], and any use after the last
// release with [ErrReleased].
//
// Calls that change no index and no byte are safe from several goroutines at once.
//
// A slice from Bytes, Peek, Next, Reserve, AvailableBuffer or Parts is borrowed. These calls end
// it: one that writes or makes room (Write…, ReadFrom, ReadSome, Reserve, EnsureWritable) beyond
// MaxFastWritableBytes, SetCapacity, any Discard…, and the last Release; on a composite also
// Reserve, ReadSome, Append, Insert, Remove and Consolidate.
//
// Calls through an interface do not inline. Hot code should name a concrete type.
type ByteBuf interface {
	Reader
	Writer
}

// Reader is the half of [ByteBuf] that consumes bytes and never changes them.
type Reader interface {
	NumberReader
	io.Reader
	io.ReaderAt
	io.WriterTo
	fmt.Stringer

	Capacity() int
	IsDirect() bool
	ReaderIndex() int
	WriterIndex() int
	ReadableBytes() int
	IsReadable() bool
	SetReaderIndex(i int) error
	MarkReaderIndex()
	ResetReaderIndex() error
	Skip(n int) error

	ReadVarint() (int64, error)
	ReadUvarint() (uint64, error)
	GetBytes(i int, dst []byte)
	ReadFull(dst []byte) error
	IndexByte(c byte) int
	Index(sep []byte) int
	Bytes() []byte
	Peek(n int) ([]byte, error)
	Next(n int) ([]byte, error)

	Retain()
	Release() bool
	RefCnt() int
	Touch(hint string)
}

// Writer is the half of [ByteBuf] that changes its bytes and its size.
type Writer interface {
	NumberWriter
	io.Writer
	io.StringWriter
	io.ReaderFrom

	Capacity() int
	MaxCapacity() int
	SetCapacity(n int) error
	SetMaxCapacity(n int) error
	EnsureWritable(n int) error
	WritableBytes() int
	MaxFastWritableBytes() int
	MaxWritableBytes() int
	IsWritable() bool

	WriterIndex() int
	SetWriterIndex(i int) error
	SetIndex(r, w int) error
	MarkWriterIndex()
	ResetWriterIndex() error
	Clear()
	DiscardReadBytes()
	DiscardSomeReadBytes()

	WriteVarint(v int64) error
	WriteUvarint(v uint64) error
	SetBytes(i int, src []byte)
	SetZero(i, n int)
	WriteZero(n int) error
	Reserve(n int) ([]byte, error)
	Commit(n int) error
}
