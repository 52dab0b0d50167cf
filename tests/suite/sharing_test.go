package suite

import (
	"errors"
	"io"
	"strings"
	"sync"
	"testing"
	"testing/iotest"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// rewinds move the writer index back to 0.
var rewinds = map[string]func(b buf) error{
	"Clear":            func(b buf) error { b.Clear(); return nil },
	"SetIndex":         func(b buf) error { return b.SetIndex(0, 0) },
	"ResetWriterIndex": buf.ResetWriterIndex,
}

// writes append two bytes: "OK", or zeros.
var writes = map[string]func(b buf) error{
	"WriteString": func(b buf) error { return second(b.WriteString("OK")) },
	"WriteUint16": func(b buf) error { return b.WriteUint16('O'<<8 | 'K') },
	"WriteZero":   func(b buf) error { return b.WriteZero(2) },
	"Uvarint":     func(b buf) error { return b.WriteUvarint(300) },
	"ReadFrom":    func(b buf) error { return second(b.ReadFrom(strings.NewReader("OK"))) },
	"Reserve":     func(b buf) error { return errors.Join(b.Commit(copy(must(b.Reserve(1)), "O")), b.WriteByte('K')) },
}

func TestWritingAgainLeavesOthersBytesAlone(t *testing.T) {
	forEach(t, allKinds, func(f fixture) {
		for name, pair := range map[string]func() (writer, other buf){
			"a composite, its source": func() (buf, buf) {
				source, c := f.take(8, "value"), f.compose()
				require.NoError(f, c.Append(bytebuf.RetainedDuplicate(source)))
				return c, source
			},
			"a composite's view, the source": func() (buf, buf) {
				source, c := f.take(8, "value"), f.compose()
				defer c.Release()
				require.NoError(f, c.Append(bytebuf.RetainedDuplicate(source)))
				return c.RetainedDuplicate(), source
			},
			"a source, the composite": func() (buf, buf) {
				source, c := f.take(8, "value"), f.compose()
				source.Retain()
				require.NoError(f, c.Append(source))
				return source, c
			},
			"a parent, its view": func() (buf, buf) {
				parent := f.take(8, "value")
				return parent, bytebuf.RetainedSlice(parent, 0, 5)
			},
		} {
			for how, rewind := range rewinds {
				for what, write := range writes {
					writer, other := pair()
					require.NoError(f, errors.Join(rewind(writer), write(writer)))
					assert.Equal(f, "value", string(other.Bytes()), "%s: %s, %s", name, how, what)
					require.NoError(f, writer.SetWriterIndex(5))
					assert.Equal(f, "lue", string(writer.Bytes()[2:]), "the bytes beyond the write stay")
					assert.NotEqual(f, "value", string(writer.Bytes()))
					releaseAll([]buf{writer, other})
				}
			}
		}
	})
}

func TestSetReachesAnAppendedPartAndAViewWritesThrough(t *testing.T) {
	forEach(t, allKinds, func(f fixture) {
		source, c := f.buffer(8, "value"), f.compose()
		view := bytebuf.RetainedSlice(source, 3, 2)
		defer releaseAll([]buf{c, view})
		require.NoError(f, c.Append(bytebuf.RetainedDuplicate(source)))
		c.SetByte(0, 'V')
		view.Clear()
		must(view.WriteString("ID"))
		assert.Equal(f, "ValID", string(source.Bytes()))
	})
}

func TestDiscardingLeavesOthersBytesAlone(t *testing.T) {
	forEach(t, allKinds, func(f fixture) {
		for _, discard := range []func(buf){buf.DiscardReadBytes, buf.DiscardSomeReadBytes} {
			for _, read := range []int{2, 4} {
				b := f.buffer(4, "abcd")
				front, duplicate := must(bytebuf.ReadRetainedSlice(b, read)), bytebuf.RetainedDuplicate(b)
				discard(duplicate)
				assert.Equal(f, "abcd", stateOf(b).content)
				discard(b)
				must(b.WriteString("XY"))
				assert.Equal(f, "abcd"[read:]+"XY", stateOf(b).content)
				assert.Equal(f, "abcd"[read:], stateOf(duplicate).content)
				assert.Equal(f, "abcd"[:read], string(front.Bytes()))
				releaseAll([]buf{front, duplicate})
			}
		}
	})
}

func TestSharedBytesAreSafeAtTheCap(t *testing.T) {
	needSmallChunks(t)
	a := newPooled(t, bytebuf.Config{MaxDirectBytes: chunks(1), PreferDirect: true})
	b, c := must(a.DirectBuffer(bytebuf.ChunkSize)), a.CompositeBuffer()
	must(b.WriteString("abc"))
	defer releaseAll([]buf{b, c})
	require.NoError(t, must(b.ReadRetainedSlice(1)).AppendTo(c))

	b.DiscardReadBytes()
	assert.Equal(t, state{0, 2, bytebuf.ChunkSize - 1, b.MaxCapacity(), "bc"}, stateOf(b))
	for _, x := range []buf{b, c} {
		x.Clear()
		require.ErrorIs(t, x.WriteByte('!'), bytebuf.ErrOutOfMemory)
	}
	assert.Equal(t, "abc", string([]byte{c.GetByte(0), b.GetByte(0), b.GetByte(1)}))
}

func TestArgumentInTheBufferItself(t *testing.T) {
	a := newAllocators(t, bytebuf.Config{ZeroOnRelease: true})
	for name, double := range map[string]func(b buf) error{
		"WriteString": func(b buf) error {
			return second(b.WriteString(unsafe.String(&b.Bytes()[0], b.ReadableBytes())))
		},
		"ReadFrom": func(b buf) error {
			return second(b.ReadFrom(iotest.HalfReader(strings.NewReader(unsafe.String(&b.Bytes()[0], b.ReadableBytes())))))
		},
	} {
		for _, k := range allKinds {
			b := fixture{t, k, a}.buffer(2, "ab")
			for range 12 {
				require.NoError(t, double(b))
			}
			assert.Equal(t, strings.Repeat("ab", 1<<12), string(b.Bytes()), "%s on %s", name, k.name)
		}
	}
}

func TestCopyToItselfEnds(t *testing.T) {
	forEach(t, allKinds, func(f fixture) {
		b := f.buffer(6, "abcdef")
		require.NoError(f, b.SetMaxCapacity(1000))
		assert.Equal(f, []int64{6, 6}, []int64{must(io.Copy(b, b)), must(b.ReadFrom(b))})
		assert.Equal(f, [2]int{12, 18}, indexes(b))
		assert.Equal(f, "abcdef", string(b.Bytes()))
	})
}

func TestCompositeCopiesWithinItself(t *testing.T) {
	c := fixture{t, eight[0], shared}.compose("abcd", "efgh")
	defer c.Release()
	c.SetBytes(2, must(c.Peek(4)))
	assert.Equal(t, "ababcdgh", string(c.Bytes()))
	require.NoError(t, c.Skip(4))
	c.GetBytes(2, must(c.Peek(4)))
	assert.Equal(t, "abcd", string(c.Bytes()))
}

func TestReadsAreSafeTogether(t *testing.T) {
	forEach(t, allKinds, func(f fixture) {
		const text = "0123456789abcdef"
		for range 50 {
			b := f.take(16, text)
			var wg sync.WaitGroup
			for n := range 4 {
				wg.Go(func() {
					p := make([]byte, 9)
					view, copied := bytebuf.RetainedSlice(b, n, 8), must(bytebuf.Copy(b))
					assert.Equal(f, text[:3+4*n], string(must(b.Peek(3+4*n))))
					assert.Equal(f, text, string(b.Bytes()))
					assert.Equal(f, text[n:n+9], string(p[:must(b.ReadAt(p, int64(n)))]))
					assert.Equal(f, 9, b.Index([]byte("9abc")))
					assert.Contains(f, bytebuf.HexDump(b), text)
					assert.True(f, bytebuf.Equal(b, copied))
					releaseAll([]buf{view, copied})
				})
			}
			wg.Wait()
			b.Release()
		}
	})
}

func TestCopiesAreClearedOnRelease(t *testing.T) {
	f := fixture{t, eight[0], newAllocators(t, bytebuf.Config{ZeroOnRelease: true})}
	c := f.compose("ab", "cd", "ef", "gh")
	view := c.RetainedSlice(1, 2)
	lent := [][]byte{must(c.Next(3)), must(c.Peek(2)), c.Bytes(), view.Bytes()}
	assert.Equal(t, [][]byte{[]byte("abc"), []byte("de"), []byte("defgh"), []byte("bc")}, lent)
	releaseAll([]buf{c, view})
	for _, p := range lent {
		assert.Equal(t, make([]byte, len(p)), p)
	}
}

func TestDiscardSomeReleasesReadParts(t *testing.T) {
	forEach(t, eight, func(f fixture) {
		c := f.compose("a", "bcd")
		defer c.Release()
		require.NoError(f, c.Skip(1))
		c.DiscardSomeReadBytes()
		assert.Equal(f, []string{"bcd"}, partsOf(c))
		assert.Equal(f, int64(1), f.live())
	})
}

func TestRewrittenCompositeHoldsBoundedMemory(t *testing.T) {
	f := fixture{t, eight[0], shared}
	c := f.compose()
	defer c.Release()
	for range 100 {
		c.Clear()
		must(c.WriteString("head"))
		require.NoError(t, c.Append(f.take(4, "body")))
		v := c.RetainedDuplicate()
		c.Clear()
		must(c.WriteString("HEADBODY"))
		assert.Equal(t, "headbody", string(v.Bytes()))
		v.Release()
		require.Less(t, f.live(), int64(8))
	}
}
