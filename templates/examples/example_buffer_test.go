package bytebuf_test

import (
	"errors"
	"fmt"
	"os"
	"strconv"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// Take a buffer, write to it, read from it, and release it.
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

// Unlike that of bytes.Buffer, String does not return the content.
func ExamplePooledHeapByteBuf_String() {
	b, err := bytebuf.Default().HeapBuffer(16)
	if err != nil {
		panic(err)
	}
	defer b.Release()

	_, _ = b.WriteString("hello")
	fmt.Println(b)
	fmt.Println(string(b.Bytes()))
	// Output:
	// PooledHeapByteBuf(read 0, write 5, capacity 16)
	// hello
}

// IndexByte counts from the reader index, as Next and Skip do. The Get methods count from the start of the buffer.
func ExamplePooledHeapByteBuf_IndexByte() {
	b, err := bytebuf.Default().HeapBuffer(16)
	if err != nil {
		panic(err)
	}
	defer b.Release()

	_, _ = b.WriteString("SET key=7")
	_ = b.Skip(4)
	i := b.IndexByte('=')
	fmt.Printf("%d %c\n", i, b.GetByte(b.ReaderIndex()+i))
	key, _ := b.Next(i)
	fmt.Printf("%s\n", key)
	// Output:
	// 3 =
	// key
}

// Reading frees no room. A buffer that serves as a queue must be told to discard, or it grows for ever.
func ExamplePooledHeapByteBuf_DiscardSomeReadBytes() {
	queue, err := bytebuf.Default().HeapBuffer(64)
	if err != nil {
		panic(err)
	}
	defer queue.Release()

	for i := range uint64(1000) {
		_ = queue.WriteUint64(i)
		_, _ = queue.ReadUint64()
		queue.DiscardSomeReadBytes()
	}
	fmt.Println(queue.Capacity())
	// Output: 64
}

// Functions that append to a slice can write straight into the buffer.
func ExamplePooledHeapByteBuf_AvailableBuffer() {
	b, err := bytebuf.Default().HeapBuffer(16)
	if err != nil {
		panic(err)
	}
	defer b.Release()

	if _, err := b.Write(strconv.AppendFloat(b.AvailableBuffer(), 2.5, 'f', -1, 64)); err != nil {
		panic(err)
	}
	fmt.Printf("%s\n", b.Bytes())
	// Output: 2.5
}

// A view shares its parent's bytes, and may outlive the parent.
func ExamplePooledHeapByteBuf_RetainedSlice() {
	b, err := bytebuf.Default().HeapBuffer(16)
	if err != nil {
		panic(err)
	}
	_, _ = b.WriteString("header,body")
	body := b.RetainedSlice(len("header,"), len("body"))
	b.Release()

	fmt.Printf("%s\n", body.Bytes())
	body.Release()
	// Output: body
}

// A composite puts a header before a body without copying the body.
func ExampleCompositeByteBuf() {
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
