package bufsmith_test

import (
	"errors"
	"fmt"
	"os"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// Take a buffer, write, read, and release it.
func Example() {
	b, err := bytebuf.Default().HeapBuffer(16)
	if err != nil {
		panic(err)
	}
	defer b.Release()

	if err := errors.Join(b.WriteUint16(7), b.WriteVarint(-300)); err != nil {
		panic(err)
	}
	fmt.Println(b)
	fmt.Println(b.ReadUint16())
	fmt.Println(b.ReadVarint())
	fmt.Println(b.ReadUint32())
	// Output:
	// PooledHeapByteBuf(read 0, write 4, capacity 16)
	// 7 <nil>
	// -300 <nil>
	// 0 unexpected EOF
}

// An allocator of your own can have a cap, and can be closed.
func Example_allocator() {
	a, err := bytebuf.NewPooledAllocator(bytebuf.Config{MaxDirectBytes: 64 << 20})
	if err != nil {
		panic(err)
	}
	b, err := a.DirectBuffer(1000)
	if err != nil {
		panic(err)
	}
	fmt.Println(a.Stats().Direct.LiveBytes, errors.Is(b.EnsureWritable(1<<30), bytebuf.ErrOutOfMemory))
	fmt.Println(a.Close())
	b.Release()
	fmt.Println(a.Close())
	// Output:
	// 1024 true
	// bytebuf: allocator in use: live buffers: 1
	// <nil>
}

// An event loop allocates fastest from a cache of its own.
func Example_cache() {
	c := bytebuf.Default().NewCache()
	defer c.Close()
	for i := range uint32(2) {
		b, err := c.UnsafeDirectBuffer(4)
		if err != nil {
			panic(err)
		}
		b.SetUint32LE(0, i)
		fmt.Println(b.GetByte(0))
		b.ReleaseTo(c)
	}
	// Output:
	// 0
	// 1
}

// A view shares bytes, and outlives its parent.
func Example_view() {
	b, err := bytebuf.Wrap([]byte("header,body"))
	if err != nil {
		panic(err)
	}
	body := b.RetainedSlice(b.IndexByte(',')+1, 4)
	b.Release()
	fmt.Printf("%s\n", body.Bytes())
	body.Release()
	// Output: body
}

// A composite puts a header before a body without copying the body.
func Example_composite() {
	message := bytebuf.Default().CompositeBuffer()
	defer message.Release()
	body, err := bytebuf.Wrap([]byte("a large body\n"))
	if err != nil {
		panic(err)
	}
	_, _ = fmt.Fprintf(message, "%d:", body.ReadableBytes())
	if err := message.Append(body); err != nil { // message now owns body
		body.Release()
		panic(err)
	}
	_, _ = message.WriteTo(os.Stdout)
	// Output: 13:a large body
}

// Code that wants no buffer type can borrow plain slices.
func Example_slices() {
	pool := bytebuf.Default().DirectSlices()
	p, err := pool.Get(1000)
	if err != nil {
		panic(err)
	}
	fmt.Println(len(p), cap(p))
	pool.Put(p[:10])
	// Output: 1000 1024
}
