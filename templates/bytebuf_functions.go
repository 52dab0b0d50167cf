package templates

import (
	"errors"
	"fmt"
)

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
