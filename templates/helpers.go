package templates

import (
	"bytes"
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"sync"
)

// Wrap returns a buffer on p, without copying, with all of p readable. The caller must
// release it. It never touches the bytes past len(p): to grow, it moves to new memory.
func Wrap(p []byte) (b UnpooledHeapByteBuf, err error) {
	h, err := wrapAllocator().heap.Wrap(p)
	if err != nil {
		return b, err
	}
	return newUnpooledHeapByteBuf(h), nil
}

var wrapAllocator = sync.OnceValue(func() *UnpooledAllocator { return must(NewUnpooledAllocator(Config{})) })

// Equal reports whether a and b have the same readable bytes.
func Equal(a, b Reader) bool { return a.ReadableBytes() == b.ReadableBytes() && Compare(a, b) == 0 }

// Compare orders a and b by their readable bytes, as [bytes.Compare] does.
func Compare(a, b Reader) int {
	for done := 0; ; {
		p, q := readablePiece(a, done), readablePiece(b, done)
		n := min(len(p), len(q))
		if n == 0 {
			return cmp.Compare(len(p), len(q))
		}
		if order := bytes.Compare(p[:n], q[:n]); order != 0 {
			return order
		}
		done += n
	}
}

// readablePiece returns readable bytes from the given distance on, without copying. It
// is empty only at the end.
func readablePiece(r Reader, skip int) []byte {
	if c, ok := r.(*CompositeByteBuf); ok {
		return c.piece(c.ReaderIndex()+skip, c.ReadableBytes()-skip)
	}
	return r.Bytes()[skip:]
}

// HexDump returns the readable bytes in the format of hexdump -C.
func HexDump(r Reader) string { return hex.Dump(r.Bytes()) }

// A native is a buffer of this package, whose memory can be shared.
type native interface {
	sliceAsByteBuf(i, n int) ByteBuf
	duplicateAsByteBuf() ByteBuf
	copyAsByteBuf() (ByteBuf, error)
	source() source
}

func asNative(b ByteBuf) (native, error) {
	n, ok := b.(native)
	if !ok {
		return nil, fmt.Errorf("bytebuf: %w: %T is not a buffer of this package", errors.ErrUnsupported, b)
	}
	return n, nil
}

func mustBeNative(b ByteBuf) native {
	n, err := asNative(b)
	if err != nil {
		panic(err)
	}
	return n
}

// asByteBuf converts the results of a constructor, so that an error comes with a nil.
func asByteBuf[B ByteBuf](b B, err error) (ByteBuf, error) {
	if err != nil {
		return nil, err
	}
	return b, nil
}

// RetainedSlice calls that method of b, and panics if b is not a type of this package.
// The caller must release the view.
func RetainedSlice(b ByteBuf, i, n int) ByteBuf { return mustBeNative(b).sliceAsByteBuf(i, n) }

// RetainedDuplicate calls that method of b, and panics if b is not a type of this
// package. The caller must release the view.
func RetainedDuplicate(b ByteBuf) ByteBuf { return mustBeNative(b).duplicateAsByteBuf() }

// ReadRetainedSlice calls that method of b, and returns [errors.ErrUnsupported] if b is
// not a type of this package. The caller must release the view.
func ReadRetainedSlice(b ByteBuf, n int) (ByteBuf, error) {
	own, err := asNative(b)
	if err == nil {
		err = b.Skip(n)
	}
	if err != nil {
		return nil, err
	}
	return own.sliceAsByteBuf(b.ReaderIndex()-n, n), nil
}

// Copy calls that method of b, and returns [errors.ErrUnsupported] if b is not a type of
// this package. The caller must release the copy.
func Copy(b ByteBuf) (ByteBuf, error) {
	own, err := asNative(b)
	if err != nil {
		return nil, err
	}
	return own.copyAsByteBuf()
}
