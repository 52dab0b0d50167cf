package bytebuf_test

import (
	"bytes"
	"fmt"
	"os"
	"strings"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// A reader and a writer with a size behave as bufio's do, and need no Close.
func ExamplePooledAllocator_NewReaderSize() {
	a := bytebuf.Default()
	r := a.NewReaderSize(strings.NewReader("hello\nworld\n"), 64<<10)
	w := a.NewWriterSize(os.Stdout, 64<<10)
	for {
		line, err := r.ReadSlice('\n')
		if err != nil {
			break
		}
		_, _ = w.Write(bytes.ToUpper(line)) // Flush reports an error
	}
	if err := w.Flush(); err != nil {
		panic(err)
	}
	// Output:
	// HELLO
	// WORLD
}

// A writer puts a length before each message, and a framer cuts the bytes apart again.
func ExampleStreamReader_SplitByLength() {
	a := bytebuf.Default()
	var wire bytes.Buffer
	w := a.NewWriter(&wire)
	for _, message := range []string{"one", "three"} {
		_ = w.WriteUint32(uint32(len(message))) // Flush reports an error
		_, _ = w.WriteString(message)
	}
	if err := w.Flush(); err != nil {
		panic(err)
	}

	r := a.NewReader(&wire)
	frames, err := r.SplitByLength(bytebuf.LengthField{Size: 4, MaxFrameSize: 1 << 20})
	if err != nil {
		panic(err)
	}
	for {
		frame, err := frames.NextBytes()
		if err != nil {
			fmt.Println(err)
			return
		}
		fmt.Printf("%s\n", frame)
	}
	// Output:
	// one
	// three
	// EOF
}

// The bytes stay the reader's, so the framing may change at any frame.
func ExampleFramer() {
	r := bytebuf.Default().NewReaderSize(strings.NewReader("HELLO\r\n\x03one\x03two"), 4096)
	lines, err := r.SplitLines(80)
	if err != nil {
		panic(err)
	}
	frames, err := r.SplitByUvarint(1000)
	if err != nil {
		panic(err)
	}
	for f := lines; ; f = frames {
		frame, err := f.NextBytes()
		if err != nil {
			fmt.Println(err)
			return
		}
		fmt.Printf("%s\n", frame)
	}
	// Output:
	// HELLO
	// one
	// two
	// EOF
}

// A frame from NextBuf is a buffer of your own, so it stays whole while the reader goes on.
func ExampleFramer_NextBuf() {
	lines, err := bytebuf.Default().NewReaderSize(strings.NewReader("first\nsecond\n"), 4096).SplitLines(80)
	if err != nil {
		panic(err)
	}
	kept, err := lines.NextBuf()
	if err != nil {
		panic(err)
	}
	defer kept.Release()

	next, err := lines.NextBytes()
	if err != nil {
		panic(err)
	}
	fmt.Printf("%s, %s\n", kept.Bytes(), next)
	// Output: first, second
}

// One buffer serves many writers, and each takes over a reference of its own.
func ExampleStreamWriter_Append() {
	a := bytebuf.Default()
	message, err := a.DirectBuffer(5)
	if err != nil {
		panic(err)
	}
	defer message.Release()
	_, _ = message.WriteString("news\n")

	for range 2 {
		w := a.NewWriter(os.Stdout)
		message.Retain()
		_ = w.Append(message) // Flush reports an error
		if err := w.Flush(); err != nil {
			panic(err)
		}
	}
	// Output:
	// news
	// news
}
