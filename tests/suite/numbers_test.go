package suite

import (
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

type buf = bytebuf.ByteBuf

// A number is the four accessors of one type. Values travel as 64 bits: an integer's,
// sign-extended, or a float's.
type number struct {
	name  string
	size  int
	get   func(buf, int) uint64
	set   func(buf, int, uint64)
	read  func(buf) (uint64, error)
	write func(buf, uint64) error
}

type conversion[T any] struct {
	to   func(uint64) T
	from func(T) uint64
}

func (c conversion[T]) number(name string, size int,
	get func(buf, int) T, set func(buf, int, T), read func(buf) (T, error), write func(buf, T) error,
) number {
	return number{
		name, size,
		func(b buf, i int) uint64 { return c.from(get(b, i)) },
		func(b buf, i int, v uint64) { set(b, i, c.to(v)) },
		func(b buf) (uint64, error) { v, err := read(b); return c.from(v), err },
		func(b buf, v uint64) error { return write(b, c.to(v)) },
	}
}

func integer[T byte | int8 | int16 | uint16 | int32 | uint32 | int64 | uint64](name string, size int,
	get func(buf, int) T, set func(buf, int, T), read func(buf) (T, error), write func(buf, T) error,
) number {
	return conversion[T]{func(v uint64) T { return T(v) }, func(v T) uint64 { return uint64(v) }}.number(name, size, get, set, read, write)
}

var (
	float32s = conversion[float32]{
		func(v uint64) float32 { return math.Float32frombits(uint32(v)) },
		func(v float32) uint64 { return uint64(math.Float32bits(v)) },
	}
	float64s = conversion[float64]{math.Float64frombits, math.Float64bits}
)

var numbers = []number{
	integer("Byte", 1, buf.GetByte, buf.SetByte, buf.ReadByte, buf.WriteByte),
	integer("Int8", 1, buf.GetInt8, buf.SetInt8, buf.ReadInt8, buf.WriteInt8),
	integer("Int16", 2, buf.GetInt16, buf.SetInt16, buf.ReadInt16, buf.WriteInt16),
	integer("Int16LE", 2, buf.GetInt16LE, buf.SetInt16LE, buf.ReadInt16LE, buf.WriteInt16LE),
	integer("Uint16", 2, buf.GetUint16, buf.SetUint16, buf.ReadUint16, buf.WriteUint16),
	integer("Uint16LE", 2, buf.GetUint16LE, buf.SetUint16LE, buf.ReadUint16LE, buf.WriteUint16LE),
	integer("Int24", 3, buf.GetInt24, buf.SetInt24, buf.ReadInt24, buf.WriteInt24),
	integer("Int24LE", 3, buf.GetInt24LE, buf.SetInt24LE, buf.ReadInt24LE, buf.WriteInt24LE),
	integer("Uint24", 3, buf.GetUint24, buf.SetUint24, buf.ReadUint24, buf.WriteUint24),
	integer("Uint24LE", 3, buf.GetUint24LE, buf.SetUint24LE, buf.ReadUint24LE, buf.WriteUint24LE),
	integer("Int32", 4, buf.GetInt32, buf.SetInt32, buf.ReadInt32, buf.WriteInt32),
	integer("Int32LE", 4, buf.GetInt32LE, buf.SetInt32LE, buf.ReadInt32LE, buf.WriteInt32LE),
	integer("Uint32", 4, buf.GetUint32, buf.SetUint32, buf.ReadUint32, buf.WriteUint32),
	integer("Uint32LE", 4, buf.GetUint32LE, buf.SetUint32LE, buf.ReadUint32LE, buf.WriteUint32LE),
	integer("Int64", 8, buf.GetInt64, buf.SetInt64, buf.ReadInt64, buf.WriteInt64),
	integer("Int64LE", 8, buf.GetInt64LE, buf.SetInt64LE, buf.ReadInt64LE, buf.WriteInt64LE),
	integer("Uint64", 8, buf.GetUint64, buf.SetUint64, buf.ReadUint64, buf.WriteUint64),
	integer("Uint64LE", 8, buf.GetUint64LE, buf.SetUint64LE, buf.ReadUint64LE, buf.WriteUint64LE),
	float32s.number("Float32", 4, buf.GetFloat32, buf.SetFloat32, buf.ReadFloat32, buf.WriteFloat32),
	float32s.number("Float32LE", 4, buf.GetFloat32LE, buf.SetFloat32LE, buf.ReadFloat32LE, buf.WriteFloat32LE),
	float64s.number("Float64", 8, buf.GetFloat64, buf.SetFloat64, buf.ReadFloat64, buf.WriteFloat64),
	float64s.number("Float64LE", 8, buf.GetFloat64LE, buf.SetFloat64LE, buf.ReadFloat64LE, buf.WriteFloat64LE),
}

// encode and decode are the accessors' naive twins.
func (n number) encode(v uint64) []byte {
	p := make([]byte, n.size)
	for i := range p {
		p[i] = byte(v >> (8 * i))
	}
	if !strings.HasSuffix(n.name, "LE") {
		slices.Reverse(p)
	}
	return p
}

func (n number) decode(p []byte) (v uint64) {
	p = slices.Clone(p[:n.size])
	if strings.HasSuffix(n.name, "LE") {
		slices.Reverse(p)
	}
	if strings.HasPrefix(n.name, "Int") && p[0] >= 0x80 {
		v = math.MaxUint64
	}
	for _, c := range p {
		v = v<<8 | uint64(c)
	}
	return v
}

func TestNumbersRoundTrip(t *testing.T) {
	forEach(t, allKinds, func(f fixture) {
		for _, n := range numbers {
			for _, bits := range []uint64{0, 0x0102030405060708, 0xf1e2d3c4b5a69788} {
				wire := n.encode(bits)
				want := n.decode(wire)

				b := f.buffer(3, "<")
				require.NoError(f, n.write(b, bits), n.name)
				require.NoError(f, b.WriteByte('>'))
				require.Equal(f, "<"+string(wire)+">", string(b.Bytes()), n.name)
				assert.Equal(f, want, n.get(b, 1), n.name)

				b.SetZero(1, n.size)
				n.set(b, 1, bits)
				assert.Equal(f, "<"+string(wire)+">", string(b.Bytes()), n.name)

				require.NoError(f, b.Skip(1))
				assert.Equal(f, want, must(n.read(b)), n.name)
				assert.Equal(f, ">", string(b.Bytes()), n.name)
			}
		}
	})
}

func TestBool(t *testing.T) {
	forEach(t, allKinds, func(f fixture) {
		b := f.buffer(0, "\x07")
		require.NoError(f, b.WriteBool(true))
		require.NoError(f, b.WriteBool(true))
		b.SetBool(2, false)
		assert.Equal(f, []byte{7, 1, 0}, b.Bytes())
		for i, want := range []bool{true, true, false} {
			assert.Equal(f, want, b.GetBool(i))
			assert.Equal(f, want, must(b.ReadBool()))
		}
		_, err := b.ReadBool()
		assert.ErrorIs(f, err, io.ErrUnexpectedEOF)
	})
}

func TestNumbersRefused(t *testing.T) {
	forEach(t, allKinds, func(f fixture) {
		for _, n := range numbers {
			b := f.buffer(16, strings.Repeat("x", 17-n.size))
			require.NoError(f, b.SetMaxCapacity(16))
			require.NoError(f, b.SetReaderIndex(max(b.WriterIndex()-n.size+1, 0)))
			before := stateOf(b)

			v, err := n.read(b)
			assert.Zero(f, v)
			if n.name == "Byte" {
				assert.Same(f, io.EOF, err)
			} else {
				assert.Same(f, io.ErrUnexpectedEOF, err, n.name)
			}
			require.ErrorIs(f, n.write(b, 1), bytebuf.ErrTooLarge, n.name)
			if !f.unsafe || !*unchecked {
				for _, i := range []int{-1, 17 - n.size, 16, math.MaxInt, math.MaxInt - n.size + 1, math.MinInt} {
					require.ErrorIs(f, caught(func() { n.get(b, i) }), bytebuf.ErrOutOfRange, "Get%s(%d)", n.name, i)
					require.ErrorIs(f, caught(func() { n.set(b, i, 0) }), bytebuf.ErrOutOfRange, "Set%s(%d)", n.name, i)
				}
			}
			assert.Equal(f, before, stateOf(b), n.name)
		}
	})
}

func TestUncheckedReachesTheWholeSlot(t *testing.T) {
	if !*unchecked {
		t.Skip("needs -bounds-checks=false")
	}
	b := must(newPooled(t, bytebuf.Config{}).UnsafeHeapBuffer(1))
	defer b.Release()
	b.SetUint64(8, 42)
	assert.Equal(t, uint64(42), b.GetUint64(8))
}
