package main

import (
	"bytes"
	"encoding/binary"
	"io"
	"strconv"
)

// writeRow is methodRow for loops that start on an empty buffer with room for all they write.
//
//go:noinline
func writeRow(name, peer string, atMost, aim float64, ours func(b flat), other func(t *twin)) row {
	return methodRow(name, peer, atMost, aim, text, func(b flat) uint64 {
		b.Clear()
		ours(b)
		return uint64(b.WriterIndex())
	}, func(t *twin) uint64 {
		t.b.Reset()
		other(t)
		return uint64(t.b.Len())
	})
}

//go:noinline
func uvarintRow(name string, atMost, aim float64, lengths ...int) row {
	_, values := varints(lengths...)
	return writeRow(name, binaryName, atMost, aim, func(b flat) {
		for _, v := range values {
			check(b.WriteUvarint(v))
		}
	}, func(t *twin) {
		p := t.p[:0]
		for _, v := range values {
			p = binary.AppendUvarint(p, v)
		}
		sink += uint64(len(p))
	})
}

func writeRows() []row {
	zeros, source := make([]byte, 16), new(bytes.Reader)
	return []row{
		writeRow("WriteByte", bufferName, 0, 0, func(b flat) {
			for i := range calls {
				check(b.WriteByte(byte(i)))
			}
		}, func(t *twin) {
			for i := range calls {
				check(t.b.WriteByte(byte(i)))
			}
		}),
		writeRow("SetUint32", binaryName, 0, 0, func(b flat) {
			for i := range calls {
				b.SetUint32(4*i, uint32(i))
			}
		}, func(t *twin) {
			for i := range calls {
				binary.BigEndian.PutUint32(t.p[4*i:], uint32(i))
			}
		}),
		uvarintRow("WriteUvarint, one or two bytes", 1.5, 1.1, 1, 2),
		uvarintRow("WriteUvarint, longer", 0, 0, 3, 5, 9),
		writeRow("WriteVarint", bufferName, 0, 0, func(b flat) {
			for i := range int64(calls) {
				check(b.WriteVarint(-i))
			}
		}, func(t *twin) {
			for i := range int64(calls) {
				must(t.b.Write(binary.AppendVarint(t.b.AvailableBuffer(), -i)))
			}
		}),
		writeRow("Reserve and Commit, 8 bytes", bufferName, 1.0, 0.6, func(b flat) {
			for i := range uint64(calls) {
				binary.BigEndian.PutUint64(must(b.Reserve(8)), i)
				check(b.Commit(8))
			}
		}, func(t *twin) {
			for i := range uint64(calls) {
				must(t.b.Write(binary.BigEndian.AppendUint64(t.b.AvailableBuffer(), i)))
			}
		}),
		writeRow("AvailableBuffer and Write", bufferName, 0, 0, func(b flat) {
			for i := range uint64(calls) {
				must(b.Write(strconv.AppendUint(b.AvailableBuffer(), i, 10)))
			}
		}, func(t *twin) {
			for i := range uint64(calls) {
				must(t.b.Write(strconv.AppendUint(t.b.AvailableBuffer(), i, 10)))
			}
		}),
		writeRow("WriteString, 8 bytes", bufferName, 1.0, 0.8, func(b flat) {
			for range calls {
				must(b.WriteString(eight))
			}
		}, func(t *twin) {
			for range calls {
				must(t.b.WriteString(eight))
			}
		}),
		writeRow("EnsureWritable and Write, 64 bytes", bufferName, 0, 0, func(b flat) {
			for range calls {
				check(b.EnsureWritable(64))
				must(b.Write(text[:64]))
			}
		}, func(t *twin) {
			for range calls {
				t.b.Grow(64)
				must(t.b.Write(text[:64]))
			}
		}),
		writeRow("WriteZero and SetZero, 16 bytes", bufferName, 0, 0, func(b flat) {
			for range calls {
				check(b.WriteZero(len(zeros)))
				b.SetZero(0, len(zeros))
			}
		}, func(t *twin) {
			for range calls {
				must(t.b.Write(zeros))
				clear(t.p[:len(zeros)])
			}
		}),
		writeRow("Write and Clear", bufferName, 0, 0, func(b flat) {
			for range calls {
				must(b.WriteString(eight))
				b.Clear()
			}
		}, func(t *twin) {
			for range calls {
				must(t.b.WriteString(eight))
				t.b.Reset()
			}
		}),
		writeRow("ReadSome, 64 bytes", bufferName, 0, 0, func(b flat) {
			for range calls {
				source.Reset(text)
				must(b.ReadSome(source, 64))
			}
		}, func(t *twin) {
			for range calls {
				source.Reset(text)
				t.b.Grow(64)
				room := t.b.AvailableBuffer()[:64]
				must(t.b.Write(room[:must(asReader(source).Read(room))]))
			}
		}),
		writeRow("ReadFrom, 64 bytes", bufferName, 0, 0, func(b flat) {
			for range calls {
				source.Reset(text[:64])
				b.Clear()
				must(b.ReadFrom(source))
			}
		}, func(t *twin) {
			for range calls {
				source.Reset(text[:64])
				t.b.Reset()
				must(t.b.ReadFrom(source))
			}
		}),
		writeRow("WriteFrom, 8 bytes", bufferName, 0, 0, func(b flat) {
			for range calls {
				must(b.WriteString(eight))
				check(b.WriteFrom(b, 8))
			}
		}, func(t *twin) {
			for range calls {
				must(t.b.WriteString(eight))
				must(t.b.Write(t.b.Next(8)))
			}
		}),
		writeRow("SetFrom, 8 bytes", "copy", 0, 0, func(b flat) {
			for i := range calls {
				b.SetFrom(16*i, b, 16*i+8, len(eight))
			}
		}, func(t *twin) {
			for i := range calls {
				copy(t.p[16*i:][:len(eight)], t.p[16*i+8:])
			}
		}),
		writeRow("Write, Skip and DiscardReadBytes, 64 bytes", "copy", 0, 0, func(b flat) {
			for range calls {
				must(b.Write(text[:64]))
				check(b.Skip(b.ReadableBytes() - 8))
				b.DiscardReadBytes()
			}
		}, func(t *twin) {
			for range calls {
				must(t.b.Write(text[:64]))
				p := t.b.Bytes()
				t.b.Truncate(copy(p, p[len(p)-8:]))
			}
		}),
	}
}

// asReader hides a reader's type and makes it escape, as passing it on would.
//
//go:noinline
func asReader(r io.Reader) io.Reader {
	lastReader = r
	return r
}

var lastReader io.Reader //nolint:unused // only written, which is its job
