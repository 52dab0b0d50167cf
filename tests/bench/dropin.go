package main

import (
	std "bufio"
	"bytes"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/bufsmith/bufsmith/adapters/bufio"
	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// Each method of adapters/bufio has a row here beside the standard one. The two loops of a row are the same
// text. A type parameter would make every call an indirect one, and hide what inlines.

// A dropIn makes the rows for one size of buffer.
type dropIn int

func (size dropIn) row(name string, prepare func() (ours, other work)) row {
	return pairRow(fmt.Sprintf("%s, %d KiB", name, size>>10), bufioName, 1.1, 0.9, func(*bytebuf.PooledAllocator) (work, work) { return prepare() })
}

// What the rows read and write.
var (
	someLine            = []byte(strings.Repeat("word ", 11) + "é世界\n") // 64 bytes
	word                = strings.Repeat("w", 16)
	small, large, bulky = make([]byte, 16), make([]byte, 1000), make([]byte, 256<<10)
	scratch             = make([]byte, 4096) // it looks like the buffer of a standard writer
	source              = new(bytes.Reader)
	hidden              = io.Reader(struct{ io.Reader }{source}) // without WriteTo
)

//go:noinline
func (size dropIn) reading(name string, ours func(*bufio.Reader, int), other func(*std.Reader, int)) row {
	return size.row(name, func() (work, work) {
		r, s := bufio.NewReaderSize(endlessly(someLine), int(size)), std.NewReaderSize(endlessly(someLine), int(size))
		return func(n int) { ours(r, n) }, func(n int) { other(s, n) }
	})
}

//go:noinline
func (size dropIn) writing(name string, ours func(*bufio.Writer, int), other func(*std.Writer, int)) row {
	return size.row(name, func() (work, work) {
		w, s := bufio.NewWriterSize(drain{}, int(size)), std.NewWriterSize(drain{}, int(size))
		return func(n int) { ours(w, n) }, func(n int) { other(s, n) }
	})
}

//go:noinline
func (size dropIn) writeRow(name string, p []byte) row {
	return size.writing(name, func(w *bufio.Writer, n int) {
		for range n {
			must(w.Write(p))
		}
	}, func(w *std.Writer, n int) {
		for range n {
			must(w.Write(p))
		}
	})
}

//go:noinline
func (size dropIn) readerRows() []row {
	return []row{
		size.reading("Peek and Discard", func(r *bufio.Reader, n int) {
			for range n {
				sink += uint64(must(r.Peek(16))[0])
				must(r.Discard(16))
			}
		}, func(r *std.Reader, n int) {
			for range n {
				sink += uint64(must(r.Peek(16))[0])
				must(r.Discard(16))
			}
		}),
		size.reading("Read of 16 B", func(r *bufio.Reader, n int) {
			for range n {
				must(r.Read(small))
			}
		}, func(r *std.Reader, n int) {
			for range n {
				must(r.Read(small))
			}
		}),
		size.reading("Read of 1000 B", func(r *bufio.Reader, n int) {
			for range n {
				must(r.Read(large))
			}
		}, func(r *std.Reader, n int) {
			for range n {
				must(r.Read(large))
			}
		}),
		size.reading("ReadByte", func(r *bufio.Reader, n int) {
			for range n {
				sink += uint64(must(r.ReadByte()))
			}
		}, func(r *std.Reader, n int) {
			for range n {
				sink += uint64(must(r.ReadByte()))
			}
		}),
		size.reading("ReadByte and UnreadByte", func(r *bufio.Reader, n int) {
			for range n {
				must(r.ReadByte())
				check(r.UnreadByte())
				sink += uint64(must(r.ReadByte()))
			}
		}, func(r *std.Reader, n int) {
			for range n {
				must(r.ReadByte())
				check(r.UnreadByte())
				sink += uint64(must(r.ReadByte()))
			}
		}),
		size.reading("ReadRune", func(r *bufio.Reader, n int) {
			for range n {
				c, _, _ := r.ReadRune()
				sink += uint64(c)
			}
		}, func(r *std.Reader, n int) {
			for range n {
				c, _, _ := r.ReadRune()
				sink += uint64(c)
			}
		}),
		size.reading("ReadRune and UnreadRune", func(r *bufio.Reader, n int) {
			for range n {
				_, _, _ = r.ReadRune()
				check(r.UnreadRune())
				_, _, _ = r.ReadRune()
			}
		}, func(r *std.Reader, n int) {
			for range n {
				_, _, _ = r.ReadRune()
				check(r.UnreadRune())
				_, _, _ = r.ReadRune()
			}
		}),
		size.reading("ReadSlice and Buffered", func(r *bufio.Reader, n int) {
			for range n {
				sink += uint64(len(must(r.ReadSlice('\n'))) + r.Buffered())
			}
		}, func(r *std.Reader, n int) {
			for range n {
				sink += uint64(len(must(r.ReadSlice('\n'))) + r.Buffered())
			}
		}),
		size.reading("ReadLine", func(r *bufio.Reader, n int) {
			for range n {
				line, _, _ := r.ReadLine()
				sink += uint64(len(line))
			}
		}, func(r *std.Reader, n int) {
			for range n {
				line, _, _ := r.ReadLine()
				sink += uint64(len(line))
			}
		}),
		size.reading("ReadBytes", func(r *bufio.Reader, n int) {
			for range n {
				escaped = must(r.ReadBytes('\n'))
			}
		}, func(r *std.Reader, n int) {
			for range n {
				escaped = must(r.ReadBytes('\n'))
			}
		}),
		size.reading("ReadString", func(r *bufio.Reader, n int) {
			for range n {
				sink += uint64(len(must(r.ReadString('\n'))))
			}
		}, func(r *std.Reader, n int) {
			for range n {
				sink += uint64(len(must(r.ReadString('\n'))))
			}
		}),
		size.reading("Reset and ReadSlice", func(r *bufio.Reader, n int) {
			for range n {
				source.Reset(someLine)
				r.Reset(source)
				must(r.ReadSlice(' '))
			}
		}, func(r *std.Reader, n int) {
			for range n {
				source.Reset(someLine)
				r.Reset(source)
				must(r.ReadSlice(' '))
			}
		}),
		size.reading("Reset and WriteTo of 256 KiB", func(r *bufio.Reader, n int) {
			for range n {
				source.Reset(bulky)
				r.Reset(hidden)
				must(r.WriteTo(drain{}))
			}
		}, func(r *std.Reader, n int) {
			for range n {
				source.Reset(bulky)
				r.Reset(hidden)
				must(r.WriteTo(drain{}))
			}
		}),
	}
}

//go:noinline
func (size dropIn) writerRows() []row {
	return []row{
		size.writeRow("Write of 16 B", small),
		size.writeRow("Write of 1000 B", large),
		size.writeRow("Write of 16 B from a scratch slice", scratch[:16]),
		size.writeRow("Write of 1000 B from a scratch slice", scratch[:1000]),
		size.writeRow("Write of 5000 B", bulky[:5000]),
		size.writing("WriteByte", func(w *bufio.Writer, n int) {
			for range n {
				check(w.WriteByte(1))
			}
		}, func(w *std.Writer, n int) {
			for range n {
				check(w.WriteByte(1))
			}
		}),
		size.writing("WriteRune", func(w *bufio.Writer, n int) {
			for range n {
				must(w.WriteRune('é'))
				must(w.WriteRune('e'))
			}
		}, func(w *std.Writer, n int) {
			for range n {
				must(w.WriteRune('é'))
				must(w.WriteRune('e'))
			}
		}),
		size.writing("WriteString of 16 B", func(w *bufio.Writer, n int) {
			for range n {
				must(w.WriteString(word))
			}
		}, func(w *std.Writer, n int) {
			for range n {
				must(w.WriteString(word))
			}
		}),
		size.writing("AvailableBuffer and Write", func(w *bufio.Writer, n int) {
			for range n {
				if w.Available() < len(small) {
					check(w.Flush())
				}
				must(w.Write(append(w.AvailableBuffer(), small...)))
			}
		}, func(w *std.Writer, n int) {
			for range n {
				if w.Available() < len(small) {
					check(w.Flush())
				}
				must(w.Write(append(w.AvailableBuffer(), small...)))
			}
		}),
		size.writing("Write of 64 B and Flush", func(w *bufio.Writer, n int) {
			for range n {
				must(w.Write(someLine))
				check(w.Flush())
			}
		}, func(w *std.Writer, n int) {
			for range n {
				must(w.Write(someLine))
				check(w.Flush())
			}
		}),
		size.writing("Write of 1000 B and Flush", func(w *bufio.Writer, n int) {
			for range n {
				must(w.Write(large))
				check(w.Flush())
			}
		}, func(w *std.Writer, n int) {
			for range n {
				must(w.Write(large))
				check(w.Flush())
			}
		}),
		size.writing("Reset and Write", func(w *bufio.Writer, n int) {
			for range n {
				w.Reset(drain{})
				must(w.Write(someLine))
			}
		}, func(w *std.Writer, n int) {
			for range n {
				w.Reset(drain{})
				must(w.Write(someLine))
			}
		}),
		size.writing("ReadFrom of 256 KiB", func(w *bufio.Writer, n int) {
			for range n {
				source.Reset(bulky)
				must(w.ReadFrom(hidden))
			}
		}, func(w *std.Writer, n int) {
			for range n {
				source.Reset(bulky)
				must(w.ReadFrom(hidden))
			}
		}),
	}
}

// shortRequests makes a reader and a writer for each request, as a server does for each connection.
//
//go:noinline
func shortRequests(*bytebuf.PooledAllocator) (ours, other work) {
	const size = 32 << 10
	return func(n int) {
			for range n {
				source.Reset(someLine)
				r, w := bufio.NewReaderSize(hidden, size), bufio.NewWriterSize(drain{}, size)
				must(w.WriteString(must(r.ReadString('\n'))))
				check(w.Flush())
			}
		}, func(n int) {
			for range n {
				source.Reset(someLine)
				r, w := std.NewReaderSize(hidden, size), std.NewWriterSize(drain{}, size)
				must(w.WriteString(must(r.ReadString('\n'))))
				check(w.Flush())
			}
		}
}

func dropInRows() (rows []row) {
	for _, size := range []dropIn{4 << 10, 64 << 10} {
		rows = slices.Concat(rows, size.readerRows(), size.writerRows())
	}
	return append(rows, pairRow("A reader and a writer of 32 KiB for one short request", bufioName, 0.5, 0.2, shortRequests), echoRow())
}
