package bufsmith_test

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// shout answers each line in capitals.
func shout(conn io.ReadWriter) error {
	r, w := bytebuf.Default().NewReader(conn), bytebuf.Default().NewWriter(conn)
	defer r.Close() //nolint:errcheck // it is always nil
	for {
		line, err := r.ReadSlice('\n')
		if err != nil {
			return err
		}
		_, _ = w.Write(bytes.ToUpper(line))
		if err := w.Flush(); err != nil {
			return err
		}
	}
}

// A program on bufio changes its constructors, and closes its reader in case a line passes 64 KiB.
func Example_bufio() {
	fmt.Println(shout(struct {
		io.Reader
		io.Writer
	}{strings.NewReader("hello\n"), os.Stdout}))
	// Output:
	// HELLO
	// EOF
}

// The bytes stay the reader's, so the framing may change at any frame.
func Example_frames() {
	r := bytebuf.Default().NewReader(strings.NewReader("HELLO\r\n\x00\x03one\x00\x03two"))
	defer r.Close() //nolint:errcheck // it is always nil
	lines, err := r.SplitLines(80)
	if err != nil {
		panic(err)
	}
	frames, err := r.SplitByLength(bytebuf.LengthField{Size: 2, MaxFrameSize: 1 << 16})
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

// One buffer serves many writers, each with a reference of its own.
func Example_fanOut() {
	a := bytebuf.Default()
	message, err := a.DirectBuffer(5)
	if err != nil {
		panic(err)
	}
	defer message.Release()
	_, _ = message.WriteString("news\n")
	for _, w := range []*bytebuf.StreamWriter{a.NewWriter(os.Stdout), a.NewWriter(os.Stdout)} {
		message.Retain()
		_ = message.AppendToStream(w) // Close reports it
		if err := w.Close(); err != nil {
			panic(err)
		}
	}
	// Output:
	// news
	// news
}
