package main

import (
	"encoding/binary"
	"io"
	"math/rand/v2"
	"slices"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// These rows stand beside what the author of a fast codec writes: append on a plain slice, slicing, and protowire.
// Their inputs are far too long for the processor to learn the lengths by heart.

const (
	protowireName = "protowire"
	unlearnable   = 1 << 16
)

// wholePass makes a work of a pass over that many items.
func wholePass(pass func() uint64) work {
	return func(n int) {
		for ; n > 0; n -= unlearnable {
			sink += pass()
		}
	}
}

// passRow gives ours a buffer that holds wire, and the peer a copy of it.
//
//go:noinline
func passRow(name, peer string, atMost, aim float64, wire []byte, ours func(flat) uint64, other func([]byte) uint64) row {
	return pairRow(name, peer, atMost, aim, func(a *bytebuf.PooledAllocator) (work, work) {
		b, p := keep(must(a.HeapBuffer(len(wire)+64))), append(make([]byte, 0, len(wire)+64), wire...)
		must(b.Write(wire))
		return wholePass(func() uint64 { check(b.SetIndex(0, len(wire))); return ours(b) }), wholePass(func() uint64 { return other(p) })
	}).atLeast(unlearnable)
}

// randomVarints returns values whose lengths are spread evenly from 1 to most bytes, and their encoding.
func randomVarints(most int) (values []uint64, wire []byte) {
	r := rand.New(rand.NewPCG(9, 10))
	for range unlearnable {
		bits := min(7*(1+r.IntN(most)), 64)
		v := r.Uint64()>>(64-bits) | 1<<(bits-1)
		values, wire = append(values, v), binary.AppendUvarint(wire, v)
	}
	return values, wire
}

func consumeVarint(p []byte) (uint64, []byte) {
	v, n := protowire.ConsumeVarint(p)
	if n < 0 {
		panic(n)
	}
	return v, p[n:]
}

func consumeVarints(p []byte) (sum uint64) {
	for range unlearnable {
		v, n := protowire.ConsumeVarint(p)
		if n < 0 {
			panic(n)
		}
		sum, p = sum+v, p[n:]
	}
	return sum
}

//go:noinline
func randomVarintRows(lengths string, most int, read, write [2]float64) []row {
	values, wire := randomVarints(most)
	appendAll := func(p []byte) uint64 {
		p = p[:0]
		for _, v := range values {
			p = protowire.AppendVarint(p, v)
		}
		return uint64(len(p))
	}
	return []row{
		passRow("Read varints of "+lengths, protowireName, read[0], read[1], wire, func(b flat) (sum uint64) {
			for range unlearnable {
				sum += must(b.ReadUvarint())
			}
			return sum
		}, consumeVarints),
		passRow("Write varints of "+lengths, protowireName, write[0], write[1], wire, func(b flat) uint64 {
			b.Clear()
			for _, v := range values {
				check(b.WriteUvarint(v))
			}
			return 0
		}, appendAll),
		pairRow("Read varints of "+lengths+" from a stream", protowireName, read[0], read[1], func(a *bytebuf.PooledAllocator) (work, work) {
			r := a.NewReaderSize(&endless{p: wire}, bufioSize)
			return wholePass(func() (sum uint64) {
				for range unlearnable {
					sum += must(r.ReadUvarint())
				}
				return sum
			}), wholePass(func() uint64 { return consumeVarints(wire) })
		}).atLeast(unlearnable),
		pairRow("Write varints of "+lengths+" to a stream", protowireName, write[0], write[1], func(a *bytebuf.PooledAllocator) (work, work) {
			w, p := a.NewWriter(drain{}), make([]byte, len(wire))
			return wholePass(func() uint64 {
				for _, v := range values {
					check(w.WriteUvarint(v))
				}
				return 0
			}), wholePass(func() uint64 { return appendAll(p) })
		}).atLeast(unlearnable),
	}
}

// A site is a distinct copy of the code of a codec. The compiler makes one for each type that is laid out differently.
type site struct {
	encode func(flat, []record)
	append func([]byte, []record) []byte
}

func siteOf[T any]() []site { return []site{{encodeRecords[T], appendRecords[T]}} }

func fourSites[T any]() []site {
	return slices.Concat(siteOf[[1]T](), siteOf[[2]T](), siteOf[[3]T](), siteOf[[4]T]())
}

func sixteenSites[T any]() []site {
	return slices.Concat(fourSites[[1]T](), fourSites[[2]T](), fourSites[[3]T](), fourSites[[4]T]())
}

func appendRecords[_ any](p []byte, all []record) []byte {
	for i := range all {
		r := &all[i]
		p = append(p, r.kind)
		p = binary.BigEndian.AppendUint32(p, r.id)
		p = binary.BigEndian.AppendUint64(p, r.time)
		p = protowire.AppendVarint(p, r.count)
		p = protowire.AppendVarint(p, protowire.EncodeZigZag(r.delta))
		p = protowire.AppendVarint(p, uint64(len(r.key)))
		p = append(p, r.key...)
		p = binary.BigEndian.AppendUint16(p, uint16(len(r.value)))
		p = append(p, r.value...)
	}
	return p
}

// sliceRecords checks each length, as decodeRecords does.
func sliceRecords(p []byte) (sum uint64) {
	next := func(n uint64) (field []byte) {
		if n > uint64(len(p)) {
			panic(io.ErrUnexpectedEOF)
		}
		field, p = p[:n], p[n:]
		return field
	}
	var r record
	var v uint64
	for len(p) > 0 {
		r.kind = next(1)[0]
		r.id = binary.BigEndian.Uint32(next(4))
		r.time = binary.BigEndian.Uint64(next(8))
		r.count, p = consumeVarint(p)
		v, p = consumeVarint(p)
		r.delta = protowire.DecodeZigZag(v)
		v, p = consumeVarint(p)
		r.key = next(v)
		r.value = next(uint64(binary.BigEndian.Uint16(next(2))))
		sum += r.sum()
	}
	return sum
}

//go:noinline
func sliceCodecRows() []row {
	all := someRecords(unlearnable)
	wire := appendRecords[byte](nil, all)
	sites := slices.Concat(sixteenSites[int8](), sixteenSites[int16](), sixteenSites[int32](), sixteenSites[int64]())
	return slices.Concat(
		randomVarintRows("1 to 8 bytes", 8, [2]float64{0.8, 0.6}, [2]float64{0.55, 0.4}),
		randomVarintRows("1 or 2 bytes", 2, [2]float64{}, [2]float64{})[:2],
		randomVarintRows("1 to 10 bytes", 10, [2]float64{}, [2]float64{})[:2],
		[]row{
			passRow("Encode records", "append", 1.15, 1.0, wire, func(b flat) uint64 {
				b.Clear()
				encodeRecords[byte](b, all)
				return 0
			}, func(p []byte) uint64 { return uint64(len(appendRecords[byte](p[:0], all))) }),
			passRow("Encode records, from 576 call sites", "append", 1.15, 1.0, wire, func(b flat) uint64 {
				b.Clear()
				for i := range all {
					sites[i&63].encode(b, all[i:i+1])
				}
				return 0
			}, func(p []byte) uint64 {
				p = p[:0]
				for i := range all {
					p = sites[i&63].append(p, all[i:i+1])
				}
				return uint64(len(p))
			}),
			passRow("Decode records", "slicing", 0.8, 0.7, wire, func(b flat) uint64 { return decodeRecords(b, unlearnable) }, sliceRecords),
		})
}
