package templates

import "encoding/binary"

// A loader and a storer convert between a number and the bytes that hold it.
type (
	loader func(p []byte) uint64
	storer func(p []byte, v uint64)
)

func load8(p []byte) uint64    { return uint64(p[0]) }
func load16(p []byte) uint64   { return uint64(binary.BigEndian.Uint16(p)) }
func load16LE(p []byte) uint64 { return uint64(binary.LittleEndian.Uint16(p)) }
func load24(p []byte) uint64   { return uint64(binary.BigEndian.Uint16(p))<<8 | uint64(p[2]) }
func load24LE(p []byte) uint64 { return uint64(binary.LittleEndian.Uint16(p)) | uint64(p[2])<<16 }
func load32(p []byte) uint64   { return uint64(binary.BigEndian.Uint32(p)) }
func load32LE(p []byte) uint64 { return uint64(binary.LittleEndian.Uint32(p)) }
func load64(p []byte) uint64   { return binary.BigEndian.Uint64(p) }
func load64LE(p []byte) uint64 { return binary.LittleEndian.Uint64(p) }

func store8(p []byte, v uint64)    { p[0] = byte(v) }
func store16(p []byte, v uint64)   { binary.BigEndian.PutUint16(p, uint16(v)) }
func store16LE(p []byte, v uint64) { binary.LittleEndian.PutUint16(p, uint16(v)) }
func store32(p []byte, v uint64)   { binary.BigEndian.PutUint32(p, uint32(v)) }
func store32LE(p []byte, v uint64) { binary.LittleEndian.PutUint32(p, uint32(v)) }
func store64(p []byte, v uint64)   { binary.BigEndian.PutUint64(p, v) }
func store64LE(p []byte, v uint64) { binary.LittleEndian.PutUint64(p, v) }

func store24(p []byte, v uint64) {
	binary.BigEndian.PutUint16(p, uint16(v>>8))
	p[2] = byte(v)
}

func store24LE(p []byte, v uint64) {
	binary.LittleEndian.PutUint16(p, uint16(v))
	p[2] = byte(v >> 16)
}

func boolBits(v bool) uint64 {
	if v {
		return 1
	}
	return 0
}
