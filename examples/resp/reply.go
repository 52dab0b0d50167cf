package main

import (
	"cmp"
	"io"
	"strconv"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

const (
	// A value of at least minView bytes is sent as a view. For a smaller one, the kernel's
	// work on two more entries in a writev costs more than the copy.
	minView = 2048

	firstPart = 4096 // room for a batch of small replies
)

// A reply collects answers until they are flushed. After an error it takes no more.
type reply struct {
	out *bytebuf.CompositeByteBuf
	err error
}

func (r *reply) write(p []byte) {
	if r.err == nil && r.out.Capacity() == 0 {
		r.err = r.out.EnsureWritable(firstPart)
	}
	if r.err == nil {
		_, r.err = r.out.Write(p)
	}
}

func (r *reply) line(text string) {
	var buf [64]byte
	r.write(append(append(buf[:0], text...), "\r\n"...))
}

func (r *reply) number(prefix byte, n int) {
	var buf [24]byte
	r.write(append(strconv.AppendInt(append(buf[:0], prefix), int64(n), 10), "\r\n"...))
}

func (r *reply) bulk(p []byte) {
	r.number('$', len(p))
	r.write(p)
	r.line("")
}

// value adds a bulk string. The caller keeps its reference, and may release it at once: a view
// keeps the bytes alive until they are sent, even if the key is overwritten meanwhile.
func (r *reply) value(b buffer) {
	if b.ReadableBytes() < minView {
		r.bulk(b.Bytes())
		return
	}
	if r.number('$', b.ReadableBytes()); r.err == nil {
		view := b.RetainedDuplicate()
		if r.err = view.AppendTo(r.out); r.err != nil {
			view.Release()
		}
	}
	r.line("")
}

// flush sends the answers and releases their memory.
func (r *reply) flush(w io.Writer) error {
	if r.err == nil {
		_, err := r.out.WriteTo(w)
		r.err = cmp.Or(err, r.out.SetCapacity(0))
	}
	return r.err
}
