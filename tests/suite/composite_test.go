package suite

import (
	"errors"
	"io"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// compose returns a composite of buffers of the fixture's kind, which the test releases.
func (f fixture) compose(parts ...string) *bytebuf.CompositeByteBuf {
	c := f.allocators.pooled.CompositeBuffer()
	for _, p := range parts {
		require.NoError(f, c.Append(f.take(len(p), p)))
	}
	return c
}

func partsOf(c *bytebuf.CompositeByteBuf) (parts []string) {
	for _, p := range c.Parts() {
		parts = append(parts, string(p))
	}
	return parts
}

func TestCompositeOrder(t *testing.T) {
	forEach(t, allKinds, func(f fixture) {
		c := f.compose()
		defer c.Release()
		require.NoError(f, errors.Join(c.WriteByte(1), c.Append(f.take(9, "\x02")), c.Append(f.take(9, "\x02")), c.WriteByte(3)))
		assert.Equal(f, uint32(0x01020203), c.GetUint32(0))
		assert.Equal(f, 4, c.NumParts())
		assert.Equal(f, int64(3), f.live(), "both writes share a slot")
	})
}

func TestCompositeOwnsItsParts(t *testing.T) {
	forEach(t, eight, func(f fixture) {
		c, a, b, empty := f.compose(), f.take(2, "ab"), f.take(4, "-cd"), f.take(4, "")
		require.NoError(f, errors.Join(b.Skip(1), c.Append(empty)))
		assert.Zero(f, empty.RefCnt())
		require.NoError(f, errors.Join(c.Append(a), c.Append(b)))
		a.SetByte(0, 'A')
		assert.Equal(f, []string{"Ab", "cd"}, partsOf(c), "no copy")
		assert.Equal(f, f.direct, c.IsDirect())

		require.NoError(f, c.SetCapacity(2))
		assert.Equal(f, []int{1, 0}, []int{a.RefCnt(), b.RefCnt()})
		c.Release()
		assert.Zero(f, a.RefCnt())
	})
}

func TestCompositeSurvivesTheGrowthOfAPart(t *testing.T) {
	forEach(t, eight, func(f fixture) {
		c, b := f.compose(), f.buffer(4, "kept")
		defer c.Release()
		b.Retain()
		require.NoError(f, errors.Join(c.Append(b), b.WriteZero(1000)))
		f.buffer(4, "lost")
		assert.Equal(f, "kept", string(c.Bytes()))
	})
}

func TestCompositeEditing(t *testing.T) {
	forEach(t, eight, func(f fixture) {
		c := f.compose("ab", "cd", "ef")
		defer c.Release()
		require.NoError(f, errors.Join(c.Skip(3), c.Insert(1, f.compose("X", "YZ"))))
		assert.Equal(f, []string{"ab", "X", "YZ", "cd", "ef"}, partsOf(c), "nested composites flatten")
		assert.Equal(f, "def", string(c.Bytes()))

		require.NoError(f, c.Remove(2))
		assert.Equal(f, state{4, 7, 7, c.MaxCapacity(), "abXcdef"}, stateOf(c))
		c.DiscardReadParts()
		assert.Equal(f, state{1, 4, 4, c.MaxCapacity(), "cdef"}, stateOf(c))

		before := stateOf(c)
		require.NoError(f, c.Consolidate())
		assert.Equal(f, before, stateOf(c))
		assert.Equal(f, []string{"cdef"}, partsOf(c))
		assert.Equal(f, int64(1), f.live())
	})
}

func TestCompositeRefusals(t *testing.T) {
	forEach(t, eight, func(f fixture) {
		c, b := f.compose("ab", "cd"), f.buffer(2, "ef")
		defer c.Release()
		view := c.RetainedDuplicate()
		defer view.Release()
		require.NoError(f, c.SetMaxCapacity(5))
		before := stateOf(c)
		for _, err := range []error{c.Append(c), c.AppendTo(c), c.Append(nil), c.Insert(-1, b), c.Insert(3, b), c.Remove(2), c.Remove(-1)} {
			require.ErrorIs(f, err, bytebuf.ErrOutOfRange)
		}
		view.Clear()
		for _, err := range []error{c.Append(b), view.Append(b), view.Consolidate(), second(view.Reserve(3))} {
			require.ErrorIs(f, err, bytebuf.ErrTooLarge)
		}
		released := f.take(1, "x")
		released.Release()
		require.ErrorIs(f, caught(func() { _ = c.Append(released) }), bytebuf.ErrReleased)
		assert.Equal(f, before, stateOf(c))
		assert.Equal(f, 1, b.RefCnt(), "the caller keeps its reference")
	})
}

func TestCompositeTakesSharedAndForeignBuffers(t *testing.T) {
	forEach(t, eight, func(f fixture) {
		c, shared, other := f.compose(), f.compose("ab", "cd"), foreign{f.take(2, "ef")}
		defer c.Release()
		shared.Retain()
		require.NoError(f, errors.Join(c.Append(shared), c.Append(other)))
		assert.Equal(f, "abcd", string(shared.Bytes()))
		assert.True(f, shared.Release())
		assert.Equal(f, "abcdef", string(c.Bytes()))
	})
}

func TestCompositeDiscardLeavesAppendedMemoryAlone(t *testing.T) {
	forEach(t, eight, func(f fixture) {
		c, stored := f.compose(), f.buffer(6, "stored")
		defer c.Release()
		require.NoError(f, errors.Join(c.Append(bytebuf.RetainedDuplicate(stored)), c.Skip(2)))
		c.DiscardReadBytes()
		assert.Equal(f, state{0, 4, 4, c.MaxCapacity(), "ored"}, stateOf(c))
		assert.Equal(f, "stored", string(stored.Bytes()))
	})
}

func TestPeekAcrossParts(t *testing.T) {
	forEach(t, eight[:1], func(f fixture) {
		c := f.compose("ab", "cd", "ef")
		defer c.Release()
		assert.Zero(f, testing.AllocsPerRun(1000, func() { must(c.Peek(3)) }))
		assert.Equal(f, int64(3), f.live())
		first, next := must(c.Next(3)), must(c.Next(3))
		assert.Equal(f, "abcdef", string(first)+string(next), "the first stays valid")
	})
}

func TestCompositeWriteToResumesOnASocket(t *testing.T) {
	for _, network := range []string{"tcp", "unix"} {
		t.Run(network, func(t *testing.T) {
			client, server := socketPair(t, network)
			shrinkSendBuffer(t, client, 64<<10)
			f := fixture{t, eight[2], shared}
			var parts []string
			for i := range 3000 { // more than one writev takes, and than the socket holds
				parts = append(parts, strings.Repeat(string(rune('a'+i%26)), 1+i))
			}
			c := f.compose(parts...)
			defer c.Release()
			size := int64(c.ReadableBytes())

			var sent int64
			for sent == 0 {
				require.NoError(t, client.SetWriteDeadline(time.Now().Add(20*time.Millisecond)))
				n, err := c.WriteTo(client)
				require.ErrorIs(t, err, os.ErrDeadlineExceeded)
				sent += n
			}
			received := make(chan []byte)
			go func() { received <- must(io.ReadAll(server)) }()
			require.NoError(t, client.SetWriteDeadline(time.Now().Add(time.Minute)))
			assert.Equal(t, size, sent+must(c.WriteTo(client)))
			require.NoError(t, client.Close())
			assert.Zero(t, strings.Compare(strings.Join(parts, ""), string(<-received)))
		})
	}
}

// A packet socket keeps the bounds of each system call, so one packet means one writev.
func TestCompositeWriteToUsesWritev(t *testing.T) {
	client, server := socketPair(t, "unixpacket")
	c := fixture{t, eight[0], shared}.compose("ab", "cd", "ef")
	defer c.Release()
	require.IsType(t, (*net.UnixConn)(nil), client)
	must(c.WriteTo(client))
	p := make([]byte, 16)
	assert.Equal(t, "abcdef", string(p[:must(server.Read(p))]))
}
