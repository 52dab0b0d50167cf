package suite

import (
	"bytes"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// A twin is a buffer and its model, in which each byte is a cell. Views and composites
// share cells just as the buffers share memory.
type twin struct {
	b     buf
	cells []*byte // up to the writer index
	r     int
	room  int // how far the writer index may go: for a view, its capacity
}

func newCells(p []byte) (cells []*byte) {
	for _, c := range p {
		cells = append(cells, &c)
	}
	return cells
}

func content(cells []*byte) []byte {
	p := make([]byte, len(cells))
	for i, c := range cells {
		p[i] = *c
	}
	return p
}

// A machine runs random operations on a changing set of twins.
type machine struct {
	allocators
	twins []*twin
}

var someBytes = rapid.SliceOfN(rapid.ByteRange('a', 'c'), 0, 70)

func (m *machine) add(t *rapid.T, k kind) *twin {
	x := &twin{b: must(k.alloc(m.allocators, rapid.IntRange(0, 100).Draw(t, "capacity"))), room: math.MaxInt}
	m.twins = append(m.twins, x)
	p := someBytes.Draw(t, "bytes")
	x.write(t, p, func() error { return second(x.b.Write(p)) })
	return x
}

func (m *machine) addAny(t *rapid.T) {
	m.add(t, allKinds[rapid.IntRange(0, len(allKinds)-1).Draw(t, "kind")])
}

func (m *machine) pick(t *rapid.T) *twin {
	if len(m.twins) == 0 {
		m.addAny(t)
	}
	return m.twins[rapid.IntRange(0, len(m.twins)-1).Draw(t, "twin")]
}

func (m *machine) pickComposite(t *rapid.T) (*twin, *bytebuf.CompositeByteBuf) {
	for _, x := range slices.Backward(m.twins) {
		if c, ok := x.b.(*bytebuf.CompositeByteBuf); ok && x.room == math.MaxInt {
			return x, c
		}
	}
	x := m.add(t, composite)
	return x, x.b.(*bytebuf.CompositeByteBuf)
}

func (m *machine) forget(x *twin) {
	m.twins = slices.DeleteFunc(m.twins, func(y *twin) bool { return x == y })
}

// span draws a range of written bytes.
func (x *twin) span(t *rapid.T) (i, n int) {
	i = rapid.IntRange(0, len(x.cells)).Draw(t, "index")
	return i, rapid.IntRange(0, len(x.cells)-i).Draw(t, "length")
}

// write models a call that appends p. A flat buffer moves if p does not fit its slot.
func (x *twin) write(t *rapid.T, p []byte, call func() error) {
	_, isComposite := x.b.(*bytebuf.CompositeByteBuf)
	moves := !isComposite && len(p) > x.b.MaxFastWritableBytes()
	if len(x.cells)+len(p) > x.room {
		require.ErrorIs(t, call(), bytebuf.ErrTooLarge)
		return
	}
	require.NoError(t, call())
	if moves {
		x.cells = newCells(content(x.cells))
	}
	x.cells = append(slices.Clip(x.cells), newCells(p)...)
}

// shared reports whether another twin has any of x's cells.
func (m *machine) shared(x *twin) bool {
	count := make(map[*byte]int)
	for _, y := range m.twins {
		for _, c := range y.cells {
			count[c]++
		}
	}
	return slices.ContainsFunc(x.cells, func(c *byte) bool { return count[c] > 1 })
}

func (m *machine) bufferActions() map[string]func(*rapid.T) {
	return map[string]func(*rapid.T){
		"new": m.addAny,
		"release": func(t *rapid.T) {
			x := m.pick(t)
			require.True(t, x.b.Release())
			m.forget(x)
		},
		"write": func(t *rapid.T) {
			x, p := m.pick(t), someBytes.Draw(t, "bytes")
			x.write(t, p, func() error { return second(x.b.WriteString(string(p))) })
		},
		"reserve": func(t *rapid.T) {
			x, p := m.pick(t), someBytes.Draw(t, "bytes")
			x.write(t, p, func() error {
				room, err := x.b.Reserve(len(p))
				if err != nil {
					return err
				}
				return x.b.Commit(copy(room, p))
			})
		},
		"write number": func(t *rapid.T) {
			x, n := m.pick(t), numbers[rapid.IntRange(0, len(numbers)-5).Draw(t, "integer")]
			v := rapid.Uint64().Draw(t, "value")
			x.write(t, n.encode(v), func() error { return n.write(x.b, v) })
		},
		"read number": func(t *rapid.T) {
			x, n := m.pick(t), numbers[rapid.IntRange(0, len(numbers)-5).Draw(t, "integer")]
			v, err := n.read(x.b)
			require.Equal(t, x.r+n.size > len(x.cells), err != nil)
			if err == nil {
				require.Equal(t, n.decode(content(x.cells[x.r:])), v)
				x.r += n.size
			}
		},
		"set": func(t *rapid.T) {
			x := m.pick(t)
			i, n := x.span(t)
			p := bytes.Repeat([]byte{rapid.ByteRange('a', 'c').Draw(t, "byte")}, n)
			x.b.SetBytes(i, p)
			for j, c := range p {
				*x.cells[i+j] = c
			}
		},
		"seek": func(t *rapid.T) {
			x := m.pick(t)
			x.r, _ = x.span(t)
			require.NoError(t, x.b.SetReaderIndex(x.r))
		},
		"search": func(t *rapid.T) {
			x, sep := m.pick(t), rapid.SliceOfN(rapid.ByteRange('a', 'c'), 0, 4).Draw(t, "sep")
			require.Equal(t, bytes.Index(content(x.cells[x.r:]), sep), x.b.Index(sep))
		},
		"slice": func(t *rapid.T) {
			x := m.pick(t)
			i, n := x.span(t)
			m.twins = append(m.twins, &twin{b: bytebuf.RetainedSlice(x.b, i, n), cells: x.cells[i : i+n], room: n})
		},
		"copy": func(t *rapid.T) {
			x := m.pick(t)
			m.twins = append(m.twins, &twin{b: must(bytebuf.Copy(x.b)), cells: newCells(content(x.cells[x.r:])), room: math.MaxInt})
		},
		// These two overwrite or give up cells, in a way that depends on the type.
		"discard": func(t *rapid.T) {
			x := m.pick(t)
			if x.room != math.MaxInt || m.shared(x) {
				t.Skip()
			}
			x.b.DiscardReadBytes()
			x.cells, x.r = x.cells[x.r:], 0
		},
		"resize": func(t *rapid.T) {
			x, n := m.pick(t), rapid.IntRange(0, 600).Draw(t, "capacity")
			if x.room != math.MaxInt || m.shared(x) {
				t.Skip()
			}
			require.NoError(t, x.b.SetCapacity(n))
			require.Equal(t, n, x.b.Capacity())
			x.cells, x.r = x.cells[:min(n, len(x.cells))], min(n, x.r)
		},
	}
}

// partStart returns the index of part k, and its size if there is one.
func partStart(c *bytebuf.CompositeByteBuf, k int) (i, n int) {
	for j, p := range c.Parts() {
		if j == k {
			return i, len(p)
		}
		i += len(p)
	}
	return i, 0
}

func (m *machine) addCompositeActions(actions map[string]func(*rapid.T)) {
	actions["insert"] = func(t *rapid.T) {
		x, c := m.pickComposite(t)
		y, k := m.pick(t), c.NumParts()
		if x == y {
			m.addAny(t)
			y = m.twins[len(m.twins)-1]
		}
		if rapid.Bool().Draw(t, "in the middle") {
			k = rapid.IntRange(0, k).Draw(t, "part")
		}
		at, _ := partStart(c, k)
		require.NoError(t, c.Insert(k, y.b))
		m.forget(y)
		x.cells = slices.Concat(x.cells[:at], y.cells[y.r:], x.cells[at:])
		if x.r > at {
			x.r += len(y.cells) - y.r
		}
	}
	actions["remove"] = func(t *rapid.T) {
		x, c := m.pickComposite(t)
		k := rapid.IntRange(0, c.NumParts()).Draw(t, "part")
		at, n := partStart(c, k)
		require.Equal(t, n == 0, c.Remove(k) != nil)
		x.cells, x.r = slices.Concat(x.cells[:at], x.cells[at+n:]), max(x.r-n, min(x.r, at))
	}
	actions["discard parts"] = func(t *rapid.T) {
		x, c := m.pickComposite(t)
		c.DiscardReadParts()
		_, first := partStart(c, 0)
		require.LessOrEqual(t, c.ReaderIndex(), first)
		x.cells, x.r = x.cells[x.r-c.ReaderIndex():], c.ReaderIndex()
	}
	actions["consolidate"] = func(t *rapid.T) {
		x, c := m.pickComposite(t)
		if c.NumParts() < 2 {
			t.Skip()
		}
		require.NoError(t, c.Consolidate())
		require.Equal(t, 1, c.NumParts())
		x.cells = newCells(content(x.cells))
	}
}

func TestAgainstModel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := &machine{allocators: shared}
		t.Cleanup(func() {
			for _, x := range m.twins {
				x.b.Release()
			}
			require.Zero(t, shared.live())
		})
		actions := m.bufferActions()
		m.addCompositeActions(actions)
		actions[""] = func(t *rapid.T) {
			for _, x := range m.twins {
				require.Equal(t, [2]int{x.r, len(x.cells)}, indexes(x.b))
				require.Equal(t, string(content(x.cells)), stateOf(x.b).content)
				require.Equal(t, string(content(x.cells[x.r:])), string(x.b.Bytes()))
			}
		}
		t.Repeat(actions)
	})
}
