package templates

import "github.com/bufsmith/bufsmith/core"

// Wrap returns a buffer on p, without copying, with all of p readable. The caller must
// release it. It never touches the bytes past len(p): to grow, it moves to new memory.
func Wrap(p []byte) (b UnpooledHeapByteBuf, err error) {
	h, err := wrapAllocator().heap.pool.Wrap(p)
	if err != nil {
		return b, err
	}
	return newUnpooledHeapByteBuf(h), nil
}

var wrapAllocator = core.Once(func() *UnpooledAllocator { return must(NewUnpooledAllocator(Config{})) })
