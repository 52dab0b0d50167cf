package main

import (
	"bytes"
	"encoding/binary"
	"io"
	"math/rand/v2"

	"github.com/cloudwego/netpoll"
	"github.com/valyala/bytebufferpool"
	"google.golang.org/grpc/mem"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// A record is what the codec rows encode: numbers of fixed width, varints and short byte strings.
type record struct {
	kind       byte
	id         uint32
	time       uint64
	count      uint64
	delta      int64
	key, value []byte
}

func someRecords(n int) []record {
	r, all := rand.New(rand.NewPCG(5, 6)), make([]record, n)
	for i := range all {
		all[i] = record{byte(i), r.Uint32(), r.Uint64(), r.Uint64N(1 << (4 + r.IntN(20))), r.Int64N(2000) - 1000, text[:1+r.IntN(12)], text[:r.IntN(24)]}
	}
	return all
}

func encodeRecords[_ any](b flat, all []record) {
	for i := range all {
		r := &all[i]
		check(b.WriteByte(r.kind))
		check(b.WriteUint32(r.id))
		check(b.WriteUint64(r.time))
		check(b.WriteUvarint(r.count))
		check(b.WriteVarint(r.delta))
		check(b.WriteUvarint(uint64(len(r.key))))
		must(b.Write(r.key))
		check(b.WriteUint16(uint16(len(r.value))))
		must(b.Write(r.value))
	}
}

func encodeRecordsPlainly(b *bytes.Buffer, all []record) {
	for i := range all {
		r := &all[i]
		b.WriteByte(r.kind)
		b.Write(binary.BigEndian.AppendUint32(b.AvailableBuffer(), r.id))
		b.Write(binary.BigEndian.AppendUint64(b.AvailableBuffer(), r.time))
		b.Write(binary.AppendUvarint(b.AvailableBuffer(), r.count))
		b.Write(binary.AppendVarint(b.AvailableBuffer(), r.delta))
		b.Write(binary.AppendUvarint(b.AvailableBuffer(), uint64(len(r.key))))
		b.Write(r.key)
		b.Write(binary.BigEndian.AppendUint16(b.AvailableBuffer(), uint16(len(r.value))))
		b.Write(r.value)
	}
}

func (r *record) sum() uint64 {
	return uint64(r.kind) + uint64(r.id) + r.time + r.count + uint64(r.delta) + uint64(r.key[0]) + uint64(len(r.value))
}

func decodeRecords(b flat, n int) (sum uint64) {
	var r record
	for range n {
		r.kind = must(b.ReadByte())
		r.id = must(b.ReadUint32())
		r.time = must(b.ReadUint64())
		r.count = must(b.ReadUvarint())
		r.delta = must(b.ReadVarint())
		r.key = must(b.Next(int(must(b.ReadUvarint()))))
		r.value = must(b.Next(int(must(b.ReadUint16()))))
		sum += r.sum()
	}
	return sum
}

// decodeRecordsPlainly checks each length, as decodeRecords does.
func decodeRecordsPlainly(t *twin) (sum uint64) {
	next := func(n int) []byte {
		p := t.b.Next(n)
		if len(p) < n {
			panic(io.ErrUnexpectedEOF)
		}
		return p
	}
	skip := func(n int) {
		if n <= 0 {
			panic(io.ErrUnexpectedEOF)
		}
		t.b.Next(n)
	}
	var r record
	var n int
	for range calls {
		r.kind = must(t.b.ReadByte())
		r.id = binary.BigEndian.Uint32(next(4))
		r.time = binary.BigEndian.Uint64(next(8))
		r.count, n = binary.Uvarint(t.b.Bytes())
		skip(n)
		r.delta, n = binary.Varint(t.b.Bytes())
		skip(n)
		size, n := binary.Uvarint(t.b.Bytes())
		skip(n)
		r.key = next(int(size))
		r.value = next(int(binary.BigEndian.Uint16(next(2))))
		sum += r.sum()
	}
	return sum
}

func codecRows() []row {
	all, wire := someRecords(calls), new(bytes.Buffer)
	encodeRecordsPlainly(wire, all)
	return []row{
		writeRow("Encode a record", bufferName, 1.0, 0.6, func(b flat) { encodeRecords[byte](b, all) }, func(t *twin) { encodeRecordsPlainly(t.b, all) }),
		methodRow("Decode a record", bufferName, 1.2, 0.8, wire.Bytes(), func(b flat) uint64 { return decodeRecords(b, calls) }, decodeRecordsPlainly),
	}
}

// times makes a work of an operation that is too long for a call to matter.
func times(operation func()) work {
	return func(n int) {
		for range n {
			operation()
		}
	}
}

//go:noinline
func growthRow(name string, size int) row {
	piece := text[:16]
	return pairRow(name, "bytebufferpool", 1.5, 1.1, func(a *bytebuf.PooledAllocator) (ours, other work) {
		pool := new(bytebufferpool.Pool)
		ours = times(func() {
			b := must(a.HeapBuffer(0))
			for range size / len(piece) {
				must(b.Write(piece))
			}
			b.Release()
		})
		return ours, times(func() {
			b := pool.Get()
			for range size / len(piece) {
				must(b.Write(piece))
			}
			pool.Put(b)
		})
	})
}

// sharingRow runs operations on a body of 4 KiB, which gRPC's is large enough to count references to.
//
//go:noinline
func sharingRow(name, peer string, atMost, aim float64, ours func(*bytebuf.PooledAllocator, flat), other func([]byte, mem.Buffer)) row {
	return pairRow(name, peer, atMost, aim, func(a *bytebuf.PooledAllocator) (work, work) {
		const size = 4096
		b, theirs := keep(must(a.HeapBuffer(size))), mem.Copy(text[:size], mem.DefaultBufferPool())
		must(b.Write(text[:size]))
		return times(func() { ours(a, b) }), times(func() { other(theirs.ReadOnlyData(), theirs) })
	})
}

func lifeRows() []row {
	type allocator = *bytebuf.PooledAllocator
	slice := func(_ []byte, b mem.Buffer) { b.Slice(8, 1032).Free() }
	dst := make([]byte, 64)
	return []row{
		growthRow("Grow from 0 to 1 KiB", 1<<10),
		growthRow("Grow from 0 to 16 KiB", 16<<10),
		sharingRow("RetainedSlice and Release", "gRPC", 1.3, 0.9, func(_ allocator, b flat) { b.RetainedSlice(8, 1024).Release() }, slice),
		sharingRow("RetainedDuplicate and Release", "gRPC", 1.3, 0.9, func(_ allocator, b flat) { b.RetainedDuplicate().Release() }, slice),
		sharingRow("ReadRetainedSlice and Release", "gRPC", 1.3, 0.9, func(_ allocator, b flat) {
			check(b.SetReaderIndex(8))
			must(b.ReadRetainedSlice(1024)).Release()
		}, slice),
		sharingRow("Retain and Release", "gRPC", 1.7, 1.2, func(_ allocator, b flat) { b.Retain(); b.Release() }, func(_ []byte, b mem.Buffer) { b.Ref(); b.Free() }),
		sharingRow("Copy and Release, 4 KiB", "bytes.Clone", 0, 0, func(_ allocator, b flat) { must(b.Copy()).Release() }, func(p []byte, _ mem.Buffer) { sink += uint64(bytes.Clone(p)[0]) }),
		sharingRow("Equal and Compare, 4 KiB", "bytes", 0, 0, func(_ allocator, b flat) {
			if bytebuf.Equal(b, comparand) {
				sink += uint64(bytebuf.Compare(b, comparand))
			}
		}, func(p []byte, _ mem.Buffer) {
			if bytes.Equal(p, text[:len(p)]) {
				sink += uint64(bytes.Compare(p, text[:len(p)]))
			}
		}),
		sharingRow("Wrap and Release", "bytes.NewReader", 0, 0, func(allocator, flat) { must(bytebuf.Wrap(text)).Release() }, func(p []byte, _ mem.Buffer) { asReader(bytes.NewReader(p)) }),
		sharingRow("Open, Read and Close", "bytes.NewReader", 0, 0, func(_ allocator, b flat) {
			r := bytebuf.Open(b)
			must(r.Read(dst))
			check(r.Close())
		}, func(p []byte, _ mem.Buffer) {
			r := io.NopCloser(bytes.NewReader(p))
			must(asReader(r).Read(dst))
			check(r.Close())
		}),
		sharingRow("Buffer and Release, through ByteBuf", "gRPC", 0, 0, func(a allocator, _ flat) { must(a.Buffer(2048)).Release() }, func([]byte, mem.Buffer) {
			pool := mem.DefaultBufferPool()
			mem.NewBuffer(pool.Get(2048), pool).Free()
		}),
		sharingRow("Composite: a header and a view, written, released", "netpoll", 1.2, 0.8, func(a allocator, body flat) {
			c := a.CompositeBuffer()
			check(c.WriteUint32(4096))
			check(body.RetainedDuplicate().AppendTo(c))
			must(c.WriteTo(io.Discard))
			c.Release()
		}, func(body []byte, _ mem.Buffer) {
			c := netpoll.NewLinkBuffer()
			binary.BigEndian.PutUint32(must(c.Malloc(4)), 4096)
			check(c.WriteDirect(body, 0))
			check(c.Flush())
			for _, p := range c.GetBytes(vector[:]) {
				must(io.Discard.Write(p))
			}
			check(c.Skip(c.Len()))
			check(c.Close())
		}),
	}
}

var (
	comparand bytebuf.ByteBuf = must(bytebuf.Wrap(text[:4096]))
	vector    [4][]byte
)

// compositeRow is methodRow on parts of 250 bytes, so that some numbers straddle two.
//
//go:noinline
func compositeRow(name string, atMost, aim float64, ours func(c *bytebuf.CompositeByteBuf) uint64, other func(t *twin) uint64) row {
	r := methodRow("Composite: "+name, bufferName, atMost, aim, text, nil, other)
	plain := r.prepare
	r.prepare = func(a *bytebuf.PooledAllocator) (work, []contender) {
		c := keep(a.CompositeBuffer())
		for range 8*calls/250 + 1 {
			b := must(a.HeapBuffer(250))
			must(b.Write(text[:250]))
			check(b.AppendTo(c))
		}
		_, others := plain(a)
		return loop(func() uint64 { check(c.SetReaderIndex(0)); return ours(c) }), others
	}
	return r
}

func compositeRows() []row {
	type composite = *bytebuf.CompositeByteBuf
	return []row{
		compositeRow("ReadUint32 in order", 2.5, 1.3, func(c composite) (sum uint64) {
			for range calls {
				sum += uint64(must(c.ReadUint32()))
			}
			return sum
		}, bufferUint32s),
		compositeRow("Next(8)", 0, 0, func(c composite) (sum uint64) {
			for range calls {
				sum += uint64(must(c.Next(8))[0])
			}
			return sum
		}, bufferNexts),
		compositeRow("GetUint32", 0, 0, func(c composite) (sum uint64) {
			for i := range calls {
				sum += uint64(c.GetUint32(8 * i))
			}
			return sum
		}, bufferUint32s),
		compositeRow("WriteUint32 and WriteString", 0, 0, func(c composite) uint64 {
			end := c.WriterIndex()
			for i := range uint32(calls) {
				check(c.WriteUint32(i))
				must(c.WriteString(eight))
			}
			check(c.SetWriterIndex(end))
			return 0
		}, func(t *twin) uint64 {
			t.b.Reset()
			for i := range uint32(calls) {
				t.b.Write(binary.BigEndian.AppendUint32(t.b.AvailableBuffer(), i))
				t.b.WriteString(eight)
			}
			return 0
		}),
	}
}
