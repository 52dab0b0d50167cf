package suite

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// The model keeps what each live buffer and each borrowed slice should read. A call changes the
// model of its own buffer only. The exceptions are the two that the manual allows, a Set and a
// write through a view, which also change whatever lies at the same addresses.

// A twin is a buffer and its model.
type twin struct {
	b     buf
	cells []cell // up to the writer index, and beyond it as far as they are known
	r, w  int
	view  bool
	lent  bool // a composite may have a reference to it
	loans []loan
}

type cell struct {
	value    byte
	appended bool
}

// A loan is a borrowed slice.
type loan struct{ got, want []byte }

func newCells(p []byte) (cells []cell) {
	for _, c := range p {
		cells = append(cells, cell{value: c})
	}
	return cells
}

func content(cells []cell) []byte {
	p := make([]byte, len(cells))
	for i, c := range cells {
		p[i] = c.value
	}
	return p
}

// addresses returns where each byte below the writer index is.
func addresses(b buf) (all []*byte) {
	add := func(p []byte) {
		for i := range p {
			all = append(all, &p[i])
		}
	}
	if c, ok := b.(*bytebuf.CompositeByteBuf); ok {
		for _, p := range c.Parts() {
			add(p)
		}
		return all
	}
	r := b.ReaderIndex()
	_ = b.SetReaderIndex(0)
	add(b.Bytes())
	_ = b.SetReaderIndex(r)
	return all
}

// A machine runs random operations on a changing set of twins.
type machine struct {
	allocators
	twins []*twin
}

var someBytes = rapid.SliceOfN(rapid.ByteRange('a', 'c'), 0, 70)

func (m *machine) add(t *rapid.T, k kind) *twin {
	x := &twin{b: must(k.alloc(m.allocators, rapid.IntRange(0, 100).Draw(t, "capacity")))}
	m.twins = append(m.twins, x)
	p := someBytes.Draw(t, "bytes")
	m.write(t, x, p, func() error { return second(x.b.Write(p)) })
	return x
}

func (m *machine) addAny(t *rapid.T) *twin {
	return m.add(t, allKinds[rapid.IntRange(0, len(allKinds)-1).Draw(t, "kind")])
}

func (m *machine) pick(t *rapid.T) *twin {
	if len(m.twins) == 0 {
		return m.addAny(t)
	}
	return m.twins[len(m.twins)-1-rapid.IntRange(0, len(m.twins)-1).Draw(t, "twin")]
}

func (m *machine) forget(x *twin) {
	m.twins = slices.DeleteFunc(m.twins, func(y *twin) bool { return x == y })
}

// span draws a range of written bytes.
func (x *twin) span(t *rapid.T) (i, n int) {
	i = rapid.IntRange(0, x.w).Draw(t, "index")
	return i, rapid.IntRange(0, x.w-i).Draw(t, "length")
}

// reshape models a call that ends the borrowed slices and the bytes beyond the writer index.
func (x *twin) reshape(r int, cells ...[]cell) {
	x.cells, x.r, x.loans = slices.Concat(cells...), r, nil
	x.w = len(x.cells)
}

// spread gives some twins the bytes p wherever they have the addresses of x from index i.
func spread(x *twin, i int, p []byte, to ...*twin) {
	values := make(map[*byte]byte)
	for j, address := range addresses(x.b)[i : i+len(p)] {
		values[address] = p[j]
	}
	for _, y := range to {
		if y != x || len(to) > 1 {
			y.cells = y.cells[:y.w]
		}
		for j, address := range addresses(y.b) {
			if v, ok := values[address]; ok {
				y.cells[j].value = v
			}
		}
		for _, l := range y.loans {
			for j := range l.got {
				if v, ok := values[&l.got[j]]; ok {
					l.want[j] = v
				}
			}
		}
	}
}

// write models a call that appends p.
func (m *machine) write(t *rapid.T, x *twin, p []byte, call func() error) {
	if len(p) > x.b.MaxWritableBytes() {
		require.ErrorIs(t, call(), bytebuf.ErrTooLarge)
		return
	}
	stays, before := len(p) <= x.b.MaxFastWritableBytes(), addresses(x.b)
	require.NoError(t, call())
	if stays {
		require.True(t, slices.Equal(before, addresses(x.b)[:x.w]), "it moved")
	} else {
		x.loans = nil
	}
	old := slices.Clone(x.cells[x.w:min(x.w+len(p), len(x.cells))])
	x.cells = slices.Replace(x.cells, x.w, x.w+len(old), newCells(p)...)
	x.w += len(p)
	spread(x, x.w-len(p), p, x)
	for j := range p {
		if x.view && (j >= len(old) || !old[j].appended) {
			spread(x, x.w-len(p)+j, p[j:j+1], m.twins...)
		}
	}
}

func (m *machine) check(t *rapid.T) {
	for _, x := range m.twins {
		require.Equal(t, [2]int{x.r, x.w}, indexes(x.b))
		got := make([]byte, len(x.cells))
		x.b.GetBytes(0, got)
		require.Equal(t, string(content(x.cells)), string(got))
		require.Equal(t, string(content(x.cells[x.r:x.w])), string(x.b.Bytes()))
		for _, l := range x.loans {
			require.Equal(t, string(l.want), string(l.got), "a borrowed slice")
		}
	}
}

func (m *machine) releaseAll() {
	for _, x := range m.twins {
		x.b.Release()
	}
}

// The second allocator clears what is freed, so that a slice which has ended too soon shows.
func TestAgainstModel(t *testing.T) {
	for _, a := range []allocators{shared, newAllocators(t, bytebuf.Config{ZeroOnRelease: true})} {
		rapid.Check(t, func(t *rapid.T) {
			m := &machine{allocators: a}
			t.Cleanup(func() {
				m.releaseAll()
				require.Zero(t, a.live())
			})
			actions := map[string]func(*rapid.T){"": m.check}
			m.addReads(actions)
			m.addWrites(actions)
			m.addReshaping(actions)
			m.addCompositeActions(actions)
			t.Repeat(actions)
		})
	}
}

// pickComposite returns one that is not a view.
func (m *machine) pickComposite(t *rapid.T) (*twin, *bytebuf.CompositeByteBuf) {
	for _, x := range slices.Backward(m.twins) {
		if c, ok := x.b.(*bytebuf.CompositeByteBuf); ok && c.MaxCapacity() == math.MaxInt32 {
			return x, c
		}
	}
	x := m.add(t, composite)
	return x, x.b.(*bytebuf.CompositeByteBuf)
}
