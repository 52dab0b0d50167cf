package suite

import (
	"bytes"
	"errors"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// A value is a slice on loan, whose whole slot holds its stamp.
type value struct {
	s     []byte
	stamp byte
}

func paint(s []byte, stamp byte) {
	if s = s[:cap(s)]; len(s) > 0 {
		s[0] = stamp
		for n := 1; n < len(s); n *= 2 {
			copy(s[n:], s[:n])
		}
	}
}

func allAre(s []byte, stamp byte) bool {
	return len(s) == 0 || s[0] == stamp && bytes.Equal(s[1:], s[:len(s)-1])
}

// A heapModel makes all the calls of a SlicePool, on memory that slices and buffers have left dirty.
type heapModel struct {
	a       *bytebuf.PooledAllocator
	p       *bytebuf.SlicePool
	config  bytebuf.Config
	values  []value
	buffers []buf
	stamp   byte
}

func (m *heapModel) size(t *rapid.T) int {
	if chunk <= 16<<20 && rapid.IntRange(0, 40).Draw(t, "huge") == 40 {
		return rapid.IntRange(chunk/2, chunk*3/2).Draw(t, "size")
	}
	return rapid.IntRange(0, 16<<rapid.IntRange(0, 14).Draw(t, "bits")).Draw(t, "size")
}

func (m *heapModel) granted(t *rapid.T, err error) bool {
	require.True(t, err == nil || m.config.MaxDirectBytes > 0 && errors.Is(err, bytebuf.ErrOutOfMemory), "%v", err)
	return err == nil
}

func (m *heapModel) stamped(s []byte) value {
	m.stamp = m.stamp%255 + 1
	paint(s, m.stamp)
	return value{s, m.stamp}
}

func (m *heapModel) get(t *rapid.T) {
	n, zeroed := m.size(t), rapid.Bool().Draw(t, "zeroed")
	get := m.p.Get
	if zeroed {
		get = m.p.GetZeroed
	}
	for range max(1, min(rapid.IntRange(1, 300).Draw(t, "count"), 1<<20/(n+1))) {
		if s, err := get(n); m.granted(t, err) {
			require.Len(t, s, n)
			require.True(t, !zeroed && !m.config.ZeroOnRelease || allAre(s[:cap(s)], 0), "a slot is not zero")
			m.values = append(m.values, m.stamped(s))
		}
	}
}

// some returns an action on a random stretch of the values. One that returns nil has put its value back.
func (m *heapModel) some(most int, action func(t *rapid.T, v value) value) func(*rapid.T) {
	return func(t *rapid.T) {
		first, step := rapid.IntRange(0, len(m.values)).Draw(t, "first"), rapid.IntRange(1, 3).Draw(t, "step")
		for i, n := first, 0; i < len(m.values) && n < most; i, n = i+step, n+1 {
			m.values[i] = action(t, m.values[i])
		}
		m.values = slices.DeleteFunc(m.values, func(v value) bool { return v.s == nil })
	}
}

func (m *heapModel) put(t *rapid.T, v value) value {
	require.True(t, allAre(v.s[:cap(v.s)], v.stamp), "a slice was overwritten")
	m.p.Put(v.s)
	require.Zero(t, m.p.SizeOf(v.s)) //bytebuf:ignore only its address is used
	return value{}
}

func (m *heapModel) resize(t *rapid.T, v value) value {
	n := max(len(v.s)+rapid.IntRange(-20, 20).Draw(t, "step"), 0)
	if rapid.Bool().Draw(t, "far") {
		n = m.size(t)
	}
	s, err := m.p.Resize(v.s, n)
	if !m.granted(t, err) {
		require.Greater(t, n, cap(v.s), "shrinking never fails")
		require.True(t, &s[:1][0] == &v.s[:1][0] && len(s) == len(v.s))
		return v
	}
	require.True(t, len(s) == n && allAre(s[:min(n, len(v.s))], v.stamp), "the bytes are not kept")
	return m.stamped(s)
}

func (m *heapModel) compact(t *rapid.T, v value) value {
	reserved, s := m.usage().ReservedBytes, m.p.Compact(v.s)
	require.True(t, len(s) == len(v.s) && cap(s) == cap(v.s) && m.usage().ReservedBytes <= reserved)
	return value{s, v.stamp}
}

func (m *heapModel) buffer(t *rapid.T) {
	if b, err := m.a.Buffer(0); m.granted(t, err) {
		m.granted(t, second(b.Write(bytes.Repeat([]byte{0xff}, m.size(t)))))
		m.buffers = append(m.buffers, b)
	}
	if len(m.buffers) > 3 {
		require.True(t, allAre(m.buffers[0].Bytes(), 0xff), "a buffer was overwritten")
		m.buffers[0].Release()
		m.buffers = m.buffers[1:]
	}
}

func (m *heapModel) usage() bytebuf.MemoryUsage {
	if m.config.PreferDirect {
		return m.a.Usage().Direct
	}
	return m.a.Usage().Heap
}

func (m *heapModel) check(t *rapid.T) {
	var live int64
	for _, v := range m.values {
		require.True(t, m.p.SizeOf(v.s) == cap(v.s) && v.s[:1][0] == v.stamp && v.s[:cap(v.s)][cap(v.s)-1] == v.stamp)
		live += int64(cap(v.s))
	}
	u := m.usage()
	require.Equal(t, int64(len(m.values)+len(m.buffers)), u.LiveBuffers)
	require.True(t, u.LiveBytes == live || len(m.buffers) > 0 && u.LiveBytes > live)
	require.True(t, u.LiveBytes <= u.ReservedBytes && (m.config.MaxDirectBytes == 0 || u.ReservedBytes <= m.config.MaxDirectBytes))
}

func TestSlicesFollowTheirModel(t *testing.T) {
	needSmallChunks(t)
	rapid.Check(t, func(t *rapid.T) {
		limit := chunks(rapid.SampledFrom([]int{0, 1, 3}).Draw(t, "cap"))
		m := &heapModel{config: bytebuf.Config{
			MaxHeapBytes: limit, MaxDirectBytes: limit, IdleTimeout: -1,
			PreferDirect: rapid.Bool().Draw(t, "direct"), ZeroOnRelease: rapid.Bool().Draw(t, "zero"),
			DisableCache: rapid.IntRange(0, 3).Draw(t, "no cache") == 3,
		}}
		m.a = must(bytebuf.NewPooledAllocator(m.config))
		if m.p = m.a.HeapSlices(); m.config.PreferDirect {
			m.p = m.a.DirectSlices()
		}
		t.Repeat(map[string]func(*rapid.T){
			"": m.check, "get": m.get, "buffer": m.buffer,
			"put": m.some(200, m.put), "resize": m.some(3, m.resize), "compact": m.some(30, m.compact),
			"trim": func(*rapid.T) { m.a.Trim() },
		})
		for _, v := range m.values {
			m.put(t, v)
		}
		releaseAll(m.buffers)
		require.NoError(t, m.a.Close())
		require.Zero(t, m.usage().ResidentBytes)
	})
}
