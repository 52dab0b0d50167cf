package main

import (
	"io"
	"strconv"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// A value of at least minView bytes is sent as a view. A smaller one is cheaper to copy than to
// give an entry of its own in a writev.
const minView = 2048

// A reply collects answers until they are flushed. After an error it takes no more.
type reply struct {
	allocator *bytebuf.PooledAllocator

	parts *bytebuf.CompositeByteBuf // up to the last view, if there is one
	text  buffer                    // what follows; its RefCnt is 0 if nothing does
	size  int
	err   error
}

// reserve returns an empty slice with room for n bytes, to append to and pass to commit.
func (r *reply) reserve(n int) (p []byte) {
	if r.err == nil && r.text.RefCnt() == 0 {
		r.text, r.err = r.allocator.DirectBuffer(1024)
	}
	if r.err == nil {
		p, r.err = r.text.Reserve(n)
	}
	return p[:0]
}

// commit ends the line in p and adds it.
func (r *reply) commit(p []byte) {
	if r.err == nil {
		p = append(p, '\r', '\n')
		r.size, r.err = r.size+len(p), r.text.Commit(len(p))
	}
}

func appendNumber(p []byte, prefix byte, n int) []byte {
	return strconv.AppendInt(append(p, prefix), int64(n), 10)
}

func (r *reply) line(text string) { r.commit(append(r.reserve(len(text)+2), text...)) }

func (r *reply) number(prefix byte, n int) { r.commit(appendNumber(r.reserve(maxHeader), prefix, n)) }

func (r *reply) bulk(p []byte) {
	if room := r.reserve(maxHeader + len(p)); r.err == nil {
		r.commit(append(append(appendNumber(room, '$', len(p)), '\r', '\n'), p...))
	}
}

// value adds a bulk string. The caller keeps its reference, and may release it at once: a view
// keeps the bytes alive until they are sent, even if the key is overwritten meanwhile.
func (r *reply) value(b buffer) {
	p := b.Bytes()
	if len(p) < minView {
		r.bulk(p)
		return
	}
	r.number('$', len(p))
	r.endText()
	r.addPart(b.RetainedDuplicate())
	r.size += len(p)
	r.line("")
}

// addPart takes over the reference to b.
func (r *reply) addPart(b buffer) {
	if r.err == nil {
		r.err = b.AppendTo(r.parts)
	}
	if r.err != nil {
		b.Release()
	}
}

func (r *reply) endText() {
	if r.text.RefCnt() > 0 {
		r.addPart(r.text)
		r.text = buffer{}
	}
}

// flush sends the answers and releases their memory.
func (r *reply) flush(w io.Writer) error {
	switch {
	case r.parts.IsReadable():
		if r.endText(); r.err == nil {
			_, r.err = r.parts.WriteTo(w)
		}
		r.parts.DiscardReadParts()
	case r.text.RefCnt() > 0:
		if r.err == nil {
			_, r.err = r.text.WriteTo(w)
		}
		r.text.Release()
	}
	r.size = 0
	return r.err
}
