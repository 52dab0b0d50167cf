package main

import (
	"strconv"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// A replyWriter writes answers. It leaves errors to Flush, which reports the first.
type replyWriter struct{ *bytebuf.StreamWriter }

func appendNumber(p []byte, prefix byte, n int) []byte {
	return append(strconv.AppendInt(append(p, prefix), int64(n), 10), '\r', '\n')
}

func (w replyWriter) line(text string) {
	_, _ = w.WriteString(text)
	_, _ = w.WriteString("\r\n")
}

func (w replyWriter) number(prefix byte, n int) {
	_, _ = w.Write(appendNumber(w.AvailableBuffer(), prefix, n))
}

func (w replyWriter) bulk(p []byte) {
	w.number('$', len(p))
	_, _ = w.Write(p)
	w.line("")
}

// value is bulk for a buffer, whose reference it takes over. The writer sends a large one without
// copying it, and keeps it alive until then, even if its key is overwritten meanwhile.
func (w replyWriter) value(b buffer) {
	w.number('$', b.ReadableBytes())
	if b.ReadableBytes() >= 128<<10 {
		_ = w.Flush() // the client can wake up while the kernel copies the value
	}
	_ = b.AppendToStream(w.StreamWriter)
	w.line("")
}
