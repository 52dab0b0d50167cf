package suite

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"unsafe"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

type actions = map[string]func(*rapid.T)

var someInteger = rapid.Map(rapid.IntRange(0, len(numbers)-5), func(i int) number { return numbers[i] })

// borrow takes a slice of some written bytes of x, and keeps the indexes.
func (x *twin) borrow(t *rapid.T) []byte {
	i, n := x.span(t)
	require.NoError(t, x.b.SetReaderIndex(i))
	p := must(x.b.Next(n))
	require.NoError(t, x.b.SetReaderIndex(x.r))
	x.loans = append(x.loans, loan{p, content(x.cells[i : i+n])})
	return p
}

func (m *machine) addReads(all actions) {
	all["new"] = func(t *rapid.T) { m.addAny(t) }
	all["borrow"] = func(t *rapid.T) { m.pick(t).borrow(t) }
	all["read number"] = func(t *rapid.T) {
		x, n := m.pick(t), someInteger.Draw(t, "integer")
		v, err := n.read(x.b)
		require.Equal(t, x.r+n.size > x.w, err != nil)
		if err == nil {
			require.Equal(t, n.decode(content(x.cells[x.r:])), v)
			x.r += n.size
		}
	}
	all["read varint"] = func(t *rapid.T) {
		x := m.pick(t)
		want, n := binary.Uvarint(content(x.cells[x.r:x.w]))
		v, err := x.b.ReadUvarint()
		require.True(t, v == want && (n > 0) == (err == nil))
		x.r += max(n, 0)
	}
	all["seek"] = func(t *rapid.T) {
		x := m.pick(t)
		x.r, _ = x.span(t)
		require.NoError(t, x.b.SetReaderIndex(x.r))
	}
	all["search"] = func(t *rapid.T) {
		x, sep := m.pick(t), rapid.SliceOfN(rapid.ByteRange('a', 'c'), 0, 4).Draw(t, "sep")
		require.Equal(t, bytes.Index(content(x.cells[x.r:x.w]), sep), x.b.Index(sep))
	}
	all["slice"] = func(t *rapid.T) {
		x := m.pick(t)
		i, n := x.span(t)
		v := &twin{b: bytebuf.RetainedSlice(x.b, i, n), cells: slices.Clone(x.cells[i : i+n]), w: n, view: true}
		m.twins = append(m.twins, v)
		require.True(t, slices.Equal(addresses(x.b)[i:i+n], addresses(v.b)), "a view shares the bytes")
	}
	all["copy"] = func(t *rapid.T) {
		x := m.pick(t)
		m.twins = append(m.twins, &twin{b: must(bytebuf.Copy(x.b)), cells: newCells(content(x.cells[x.r:x.w])), w: x.w - x.r})
	}
}

// argument draws new bytes, or a slice of x itself. It returns them and a copy.
func (x *twin) argument(t *rapid.T) (p, want []byte) {
	if rapid.Bool().Draw(t, "its own") {
		p = x.borrow(t)
	} else {
		p = someBytes.Draw(t, "bytes")
	}
	return p, bytes.Clone(p)
}

// rewind moves the writer index over the bytes that are known, mostly back.
func (x *twin) rewind(t *rapid.T) {
	x.w = rapid.IntRange(0, len(x.cells)).Draw(t, "writer index")
	if x.r = min(x.r, x.w); x.w == 0 {
		x.b.Clear()
	} else {
		require.NoError(t, x.b.SetIndex(x.r, x.w))
	}
}

func (m *machine) addWrites(all actions) {
	all["rewind"] = func(t *rapid.T) { m.pick(t).rewind(t) }
	for name, write := range map[string]func(b buf, p []byte) error{
		"write": func(b buf, p []byte) error { return second(b.Write(p)) },
		"write from": func(b buf, p []byte) error {
			src := must(bytebuf.Wrap(p))
			defer src.Release()
			return bytebuf.WriteFrom(b, src, len(p))
		},
		"available": func(b buf, p []byte) error {
			if room := bytebuf.AvailableBuffer(b); len(p) <= cap(room) {
				p = append(room, p...)
			}
			return second(b.Write(p))
		},
		"write string": func(b buf, p []byte) error { return second(b.WriteString(unsafe.String(unsafe.SliceData(p), len(p)))) },
	} {
		all[name] = func(t *rapid.T) {
			x := m.pick(t)
			p, want := x.argument(t)
			if rapid.Bool().Draw(t, "over them") {
				x.rewind(t)
			}
			m.write(t, x, want, func() error { return write(x.b, p) })
		}
	}
	all["read from"] = func(t *rapid.T) {
		x := m.pick(t)
		p, want := x.argument(t)
		if len(p) > x.b.MaxWritableBytes() {
			return
		}
		m.write(t, x, want, func() error { return second(x.b.ReadFrom(struct{ io.Reader }{bytes.NewReader(p)})) })
	}
	all["reserve"] = func(t *rapid.T) {
		x, p := m.pick(t), someBytes.Draw(t, "bytes")
		if _, parts := x.b.(*bytebuf.CompositeByteBuf); parts {
			if x.loans = nil; x.view {
				return // it refuses bytes that straddle parts
			}
		}
		m.write(t, x, p, func() error {
			room, err := x.b.Reserve(len(p))
			return errors.Join(err, x.b.Commit(copy(room, p)))
		})
	}
	all["write zero"] = func(t *rapid.T) {
		x, n := m.pick(t), rapid.IntRange(0, 70).Draw(t, "length")
		m.write(t, x, make([]byte, n), func() error { return x.b.WriteZero(n) })
	}
	all["write number"] = func(t *rapid.T) {
		x, n, v := m.pick(t), someInteger.Draw(t, "integer"), rapid.Uint64().Draw(t, "value")
		m.write(t, x, n.encode(v), func() error { return n.write(x.b, v) })
	}
	all["write varint"] = func(t *rapid.T) {
		x, v := m.pick(t), rapid.Uint64().Draw(t, "value")
		m.write(t, x, binary.AppendUvarint(nil, v), func() error { return x.b.WriteUvarint(v) })
	}
	all["set from"] = func(t *rapid.T) {
		x, y := m.pick(t), m.pick(t)
		j, n := y.span(t)
		n = min(n, x.w)
		i, want := rapid.IntRange(0, x.w-n).Draw(t, "index"), content(y.cells[j:j+n])
		bytebuf.SetFrom(x.b, i, y.b, j, n)
		x.cells = x.cells[:x.w]
		spread(x, i, want, m.twins...)
	}
	all["set"] = func(t *rapid.T) {
		x := m.pick(t)
		p, want := x.argument(t)
		n := min(len(p), x.w)
		i := rapid.IntRange(0, x.w-n).Draw(t, "index")
		x.b.SetBytes(i, p[:n])
		x.cells = x.cells[:x.w]
		spread(x, i, want[:n], m.twins...)
	}
}

func (m *machine) addReshaping(all actions) {
	all["release"] = func(t *rapid.T) {
		x := m.pick(t)
		require.True(t, x.b.Release() || x.lent)
		m.forget(x)
	}
	all["discard"] = func(t *rapid.T) {
		x := m.pick(t)
		x.b.DiscardReadBytes()
		x.reshape(0, x.cells[x.r:x.w])
	}
	all["discard some"] = func(t *rapid.T) {
		x := m.pick(t)
		x.b.DiscardSomeReadBytes()
		x.reshape(x.b.ReaderIndex(), x.cells[x.r-x.b.ReaderIndex():x.w])
	}
	all["resize"] = func(t *rapid.T) {
		x := m.pick(t)
		n := rapid.IntRange(0, min(600, x.b.MaxCapacity())).Draw(t, "capacity")
		require.NoError(t, x.b.SetCapacity(n))
		require.Equal(t, n, x.b.Capacity())
		x.reshape(min(n, x.r), x.cells[:min(n, x.w)])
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

func (m *machine) addCompositeActions(all actions) {
	all["insert"] = func(t *rapid.T) {
		x, c := m.pickComposite(t)
		y, k := m.pick(t), c.NumParts()
		if x == y {
			y = m.addAny(t)
		}
		if rapid.Bool().Draw(t, "in the middle") {
			k = rapid.IntRange(0, k).Draw(t, "part")
		}
		if rapid.Bool().Draw(t, "only lent") {
			y.b.Retain()
			y.lent = true
		} else {
			m.forget(y)
		}
		at, _ := partStart(c, k)
		source, added := addresses(y.b)[y.r:], slices.Clone(y.cells[y.r:y.w])
		require.NoError(t, c.Insert(k, y.b))
		require.True(t, slices.Equal(source, addresses(c)[at:at+len(added)]), "a part is not copied")
		for i := range added {
			added[i].appended = true
		}
		if x.r > at {
			x.r += len(added)
		}
		x.reshape(x.r, x.cells[:at], added, x.cells[at:x.w])
	}
	all["remove"] = func(t *rapid.T) {
		x, c := m.pickComposite(t)
		k := rapid.IntRange(0, c.NumParts()).Draw(t, "part")
		at, n := partStart(c, k)
		require.Equal(t, n == 0, c.Remove(k) != nil)
		x.reshape(max(x.r-n, min(x.r, at)), x.cells[:at], x.cells[at+n:x.w])
	}
	all["discard parts"] = func(t *rapid.T) {
		x, c := m.pickComposite(t)
		c.DiscardReadParts()
		_, first := partStart(c, 0)
		require.LessOrEqual(t, c.ReaderIndex(), first)
		x.reshape(c.ReaderIndex(), x.cells[x.r-c.ReaderIndex():x.w])
	}
	all["consolidate"] = func(t *rapid.T) {
		x, c := m.pickComposite(t)
		if c.NumParts() < 2 {
			return
		}
		require.NoError(t, c.Consolidate())
		require.Equal(t, 1, c.NumParts())
		x.reshape(x.r, newCells(content(x.cells[:x.w])))
	}
}
