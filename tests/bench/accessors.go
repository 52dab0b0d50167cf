package main

import (
	"bytes"
	"encoding/binary"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// Each loop is a function that is not inlined, and takes its length as an argument, as a
// decoder takes one from the wire. So the compiler cannot drop anyone's bounds check.

const loopBytes = 4096

// repeat makes a work of a loop that does ops operations on loopBytes bytes.
func repeat[B any](b B, ops int, loop func(b B, size int) uint64) work {
	return func(n int) {
		for ; n > 0; n -= ops {
			loop(b, loopBytes)
		}
	}
}

//go:noinline
func indexSlice(p []byte, size int) (sum uint64) {
	for i := range size {
		sum += uint64(p[i])
	}
	return sum
}

//go:noinline
func getByteUnsafe(b bytebuf.PooledUnsafeHeapByteBuf, size int) (sum uint64) {
	for i := range size {
		sum += uint64(b.GetByte(i))
	}
	return sum
}

//go:noinline
func getByteSafe(b bytebuf.PooledHeapByteBuf, size int) (sum uint64) {
	for i := range size {
		sum += uint64(b.GetByte(i))
	}
	return sum
}

//go:noinline
func getByteInterface(b bytebuf.ByteBuf, size int) (sum uint64) {
	for i := range size {
		sum += uint64(b.GetByte(i))
	}
	return sum
}

//go:noinline
func uint64Slice(p []byte, size int) (sum uint64) {
	for i := 0; i < size; i += 8 {
		sum += binary.BigEndian.Uint64(p[i:])
	}
	return sum
}

//go:noinline
func getUint64Unsafe(b bytebuf.PooledUnsafeHeapByteBuf, size int) (sum uint64) {
	for i := 0; i < size; i += 8 {
		sum += b.GetUint64(i)
	}
	return sum
}

//go:noinline
func writeUint32Buffer(b *bytes.Buffer, size int) uint64 {
	b.Reset()
	var p [4]byte
	for i := range size / 4 {
		binary.BigEndian.PutUint32(p[:], uint32(i))
		b.Write(p[:])
	}
	return uint64(b.Len())
}

//go:noinline
func writeUint32Safe(b bytebuf.PooledHeapByteBuf, size int) uint64 {
	b.Clear()
	for i := range size / 4 {
		check(b.WriteUint32(uint32(i)))
	}
	return uint64(b.WriterIndex())
}
