package main

import (
	"bytes"
	"encoding/binary"
	"io"
	"slices"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// Each method that runs for each message has a row here, beside what a Go programmer would otherwise
// write. A loop makes calls of it over one buffer, and is a function value, so nothing about its
// arguments is known to the compiler. Each side spells its loop out, since an indirect call would
// cost more than what is measured.

type flat = bytebuf.PooledHeapByteBuf

const calls = 256 // in one loop

// sink keeps results from being optimised away.
var sink uint64 //nolint:unused // only written, which is its job

// A twin is the standard library's side of a row: some bytes, and a Buffer and a Reader for them.
type twin struct {
	p []byte
	b *bytes.Buffer
	r *bytes.Reader
}

// full makes the buffer and the reader hold all the bytes again, without copying them.
func (t *twin) full() *twin {
	*t.b = *bytes.NewBuffer(t.p)
	t.r.Reset(t.p)
	return t
}

// methodRow runs two loops, each on its own copy of some content, all of it readable.
//
//go:noinline
func methodRow(name, peer string, atMost, aim float64, content []byte, ours func(b flat) uint64, other func(t *twin) uint64) row {
	return pairRow(name, peer, atMost, aim, func(a *bytebuf.PooledAllocator) (work, work) {
		b, t := keep(must(a.HeapBuffer(len(content)))), &twin{slices.Clone(content), new(bytes.Buffer), new(bytes.Reader)}
		must(b.Write(content))
		return loop(func() uint64 { check(b.SetIndex(0, len(content))); return ours(b) }), loop(func() uint64 { return other(t.full()) })
	})
}

func loop(body func() uint64) work {
	return func(n int) {
		for ; n > 0; n -= calls {
			sink += body()
		}
	}
}

// varints returns some varints, and their values, of the given lengths in turn.
func varints(lengths ...int) (wire []byte, values []uint64) {
	for i := range calls {
		values = append(values, 1<<(7*lengths[i%len(lengths)]-1)+uint64(i%64))
		wire = binary.AppendUvarint(wire, values[i])
	}
	return wire, values
}

const (
	bufferName = "bytes.Buffer"
	binaryName = "encoding/binary"
)

var (
	text  = bytes.Repeat([]byte("0123456789abcde\n"), 4*calls)
	eight = "12345678"
)

func readRows() []row {
	short, _ := varints(1, 2)
	long, _ := varints(3, 5, 9)
	readUvarints := func(b flat) (sum uint64) {
		for range calls {
			sum += must(b.ReadUvarint())
		}
		return sum
	}
	sliceUvarints := func(t *twin) (sum uint64) {
		p := t.p
		for range calls {
			v, n := binary.Uvarint(p)
			if n <= 0 {
				panic(n)
			}
			sum, p = sum+v, p[n:]
		}
		return sum
	}
	dst := make([]byte, 8)
	return []row{
		methodRow("ReadByte", bufferName, 0, 0, text, func(b flat) (sum uint64) {
			for range calls {
				sum += uint64(must(b.ReadByte()))
			}
			return sum
		}, func(t *twin) (sum uint64) {
			for range calls {
				sum += uint64(must(t.b.ReadByte()))
			}
			return sum
		}),
		methodRow("ReadUint32", bufferName, 0, 0, text, func(b flat) (sum uint64) {
			for range calls {
				sum += uint64(must(b.ReadUint32()))
			}
			return sum
		}, bufferUint32s),
		methodRow("Next(8)", bufferName, 1.2, 0.9, text, func(b flat) (sum uint64) {
			for range calls {
				sum += uint64(must(b.Next(8))[0])
			}
			return sum
		}, bufferNexts),
		methodRow("Peek(8)", bufferName, 1.2, 0.9, text, func(b flat) (sum uint64) {
			for range calls {
				sum += uint64(must(b.Peek(8))[0])
			}
			return sum
		}, func(t *twin) (sum uint64) {
			for range calls {
				sum += uint64(must(t.b.Peek(8))[0])
			}
			return sum
		}),
		methodRow("Skip(8)", bufferName, 1.2, 0.9, text, func(b flat) uint64 {
			for range calls {
				check(b.Skip(8))
			}
			return 0
		}, func(t *twin) (sum uint64) {
			for range calls {
				sum += uint64(len(t.b.Next(8)))
			}
			return sum
		}),
		methodRow("Bytes", bufferName, 1.2, 0.9, text, func(b flat) (sum uint64) {
			for i := range calls {
				sum += uint64(b.Bytes()[i])
			}
			return sum
		}, func(t *twin) (sum uint64) {
			for i := range calls {
				sum += uint64(t.b.Bytes()[i])
			}
			return sum
		}),
		methodRow("ReadUvarint, one or two bytes", binaryName, 1.5, 1.1, short, readUvarints, sliceUvarints),
		methodRow("ReadUvarint, longer", binaryName, 0, 0, long, readUvarints, sliceUvarints),
		methodRow("ReadVarint", binaryName, 0, 0, short, func(b flat) (sum uint64) {
			for range calls {
				sum += uint64(must(b.ReadVarint()))
			}
			return sum
		}, func(t *twin) (sum uint64) {
			for p := t.p; len(p) > 0; {
				v, n := binary.Varint(p)
				sum, p = sum+uint64(v), p[n:]
			}
			return sum
		}),
		methodRow("Read, 8 bytes", bufferName, 0, 0, text, func(b flat) (sum uint64) {
			for range calls {
				sum += uint64(must(b.Read(dst)))
			}
			return sum
		}, func(t *twin) (sum uint64) {
			for range calls {
				sum += uint64(must(t.b.Read(dst)))
			}
			return sum
		}),
		methodRow("ReadFull, 8 bytes", "io.ReadFull", 0, 0, text, func(b flat) uint64 {
			for range calls {
				check(b.ReadFull(dst))
			}
			return 0
		}, func(t *twin) (sum uint64) {
			for range calls {
				sum += uint64(must(io.ReadFull(t.b, dst)))
			}
			return sum
		}),
		methodRow("ReadAt, 8 bytes", "bytes.Reader", 0, 0, text, func(b flat) (sum uint64) {
			for i := range int64(calls) {
				sum += uint64(must(b.ReadAt(dst, i)))
			}
			return sum
		}, func(t *twin) (sum uint64) {
			for i := range int64(calls) {
				sum += uint64(must(t.r.ReadAt(dst, i)))
			}
			return sum
		}),
		methodRow("GetBytes and SetBytes, 8 bytes", "copy", 0, 0, text, func(b flat) uint64 {
			for i := range calls {
				b.GetBytes(16*i, dst)
				b.SetBytes(16*i+8, dst)
			}
			return 0
		}, func(t *twin) uint64 {
			for i := range calls {
				copy(dst, t.p[16*i:])
				copy(t.p[16*i+8:], dst)
			}
			return 0
		}),
		methodRow("IndexByte and Index", "bytes", 0, 0, text, func(b flat) (sum uint64) {
			for range calls {
				sum += uint64(b.IndexByte('\n') + b.Index(text[14:16]))
			}
			return sum
		}, func(t *twin) (sum uint64) {
			for range calls {
				sum += uint64(bytes.IndexByte(t.b.Bytes(), '\n') + bytes.Index(t.b.Bytes(), text[14:16]))
			}
			return sum
		}),
		methodRow("ReadableBytes, ReaderIndex and SetReaderIndex", "bytes.Reader", 0, 0, text, func(b flat) (sum uint64) {
			for range calls {
				sum += uint64(b.ReadableBytes())
				check(b.SetReaderIndex(b.ReaderIndex() + 1))
			}
			return sum
		}, func(t *twin) (sum uint64) {
			for range calls {
				sum += uint64(t.r.Len())
				must(t.r.Seek(1, io.SeekCurrent))
			}
			return sum
		}),
		methodRow("MarkReaderIndex and ResetReaderIndex", "bytes.Reader", 0, 0, text, func(b flat) uint64 {
			for range calls {
				b.MarkReaderIndex()
				check(b.ResetReaderIndex())
				check(b.Skip(1))
			}
			return 0
		}, func(t *twin) uint64 {
			for range calls {
				must(t.r.Seek(must(t.r.Seek(0, io.SeekCurrent)), io.SeekStart))
				must(t.r.Seek(1, io.SeekCurrent))
			}
			return 0
		}),
		methodRow("WriteTo, 64 bytes", bufferName, 0, 0, text[:64], func(b flat) (sum uint64) {
			for range calls {
				check(b.SetReaderIndex(0))
				sum += uint64(must(b.WriteTo(io.Discard)))
			}
			return sum
		}, func(t *twin) (sum uint64) {
			for range calls {
				*t.b = *bytes.NewBuffer(t.p)
				sum += uint64(must(t.b.WriteTo(io.Discard)))
			}
			return sum
		}),
	}
}

func bufferUint32s(t *twin) (sum uint64) {
	for range calls {
		p := t.b.Next(4)
		if len(p) < 4 {
			panic(io.ErrUnexpectedEOF)
		}
		sum += uint64(binary.BigEndian.Uint32(p))
	}
	return sum
}

func bufferNexts(t *twin) (sum uint64) {
	for range calls {
		sum += uint64(t.b.Next(8)[0])
	}
	return sum
}
