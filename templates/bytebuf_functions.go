package templates

import (
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/bufsmith/bufsmith/core"
	"github.com/bufsmith/bufsmith/core/stream"
)

// A native is a buffer of this package, whose memory can be shared.
type native interface {
	sliceAsByteBuf(i, n int) ByteBuf
	duplicateAsByteBuf() ByteBuf
	copyAsByteBuf() (ByteBuf, error)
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

// A complete buffer has the methods that came after [ByteBuf] was fixed. This package's
// types do, and the functions below do without them for any other.
type complete interface {
	AvailableBuffer() []byte
	WriteFrom(src Reader, n int) error
	SetFrom(i int, src Reader, j, n int)
	ReadSome(r io.Reader, n int) (int, error)
}

// AvailableBuffer calls that method of b. If there is none it returns nil, to which appending works too.
func AvailableBuffer(b Writer) []byte {
	if c, ok := b.(complete); ok {
		return c.AvailableBuffer()
	}
	return nil
}

// WriteFrom moves n readable bytes of src to dst. On an error neither changes.
func WriteFrom(dst Writer, src Reader, n int) error {
	if c, ok := dst.(complete); ok {
		return c.WriteFrom(src, n)
	}
	if src == nil {
		return errNilSource
	}
	p, err := src.Peek(n)
	if err == nil {
		_, err = dst.Write(p)
	}
	if err != nil {
		return err
	}
	return src.Skip(n)
}

// SetFrom copies n bytes from index j of src to index i of dst. It panics if either is out of range.
func SetFrom(dst Writer, i int, src Reader, j, n int) {
	if c, ok := dst.(complete); ok {
		c.SetFrom(i, src, j, n)
		return
	}
	checkRange(j, n, src.Capacity())
	p := make([]byte, n)
	defer core.Clear(p)
	src.GetBytes(j, p)
	dst.SetBytes(i, p)
}

// ReadSome appends to b what one Read of r gives, at most n bytes, and returns that call's results.
func ReadSome(b Writer, r io.Reader, n int) (int, error) {
	if c, ok := b.(complete); ok {
		return c.ReadSome(r, n)
	}
	room, err := b.Reserve(n)
	if err != nil || n == 0 {
		return 0, err
	}
	n, err = stream.ReadOnce(r, room)
	return n, cmp.Or(b.Commit(n), err)
}
