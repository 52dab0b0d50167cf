// Code generated from templates/examples by go generate. DO NOT EDIT.

package bytebuf_test

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// An allocator of your own can have a cap, and can be closed once its buffers are released.
func ExampleNewPooledAllocator() {
	a, err := bytebuf.NewPooledAllocator(bytebuf.Config{
		MaxDirectBytes: 64 << 20,
		IdleTimeout:    30 * time.Second,
	})
	if err != nil {
		panic(err)
	}
	b, err := a.DirectBuffer(1000)
	if err != nil {
		panic(err)
	}
	fmt.Println("live bytes:", a.Stats().Direct.LiveBytes)
	fmt.Println("1 GiB is refused:", errors.Is(b.EnsureWritable(1<<30), bytebuf.ErrOutOfMemory))
	fmt.Println(a.Close())
	b.Release()
	fmt.Println(a.Close())
	// Output:
	// live bytes: 1024
	// 1 GiB is refused: true
	// bytebuf: allocator in use: live buffers: 1
	// <nil>
}

// Where DirectBuffer would fail at the cap, this call waits for a release.
func ExamplePooledAllocator_DirectBufferContext() {
	const limit = 16 << 20
	a, err := bytebuf.NewPooledAllocator(bytebuf.Config{MaxDirectBytes: limit})
	if err != nil {
		panic(err)
	}
	everything, err := a.DirectBuffer(limit)
	if err != nil {
		panic(err)
	}
	go func() {
		time.Sleep(10 * time.Millisecond)
		everything.Release()
	}()

	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	b, err := a.DirectBufferContext(ctx, 1024)
	if err != nil {
		panic(err)
	}
	defer b.Release()
	fmt.Println(b.Capacity())
	// Output: 1024
}

// An event loop allocates fastest from a cache of its own, and gives its buffers back with ReleaseTo.
func ExampleCache() {
	c := bytebuf.Default().NewCache()
	defer c.Close()
	for i := range uint32(2) {
		b, err := c.DirectBuffer(4)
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

// A store keeps its values outside the Go heap, as plain slices.
func ExampleSlicePool() {
	pool := bytebuf.Default().DirectSlices()
	values := make(map[string][]byte)

	for _, value := range []string{"first", "second"} {
		p, err := pool.Get(len(value))
		if err != nil {
			panic(err)
		}
		copy(p, value)
		pool.Put(values["key"]) // the old value; nil is ignored
		values["key"] = p
	}
	fmt.Printf("%s\n", values["key"])
	pool.Put(values["key"])
	// Output: second
}
