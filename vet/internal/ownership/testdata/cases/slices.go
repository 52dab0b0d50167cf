package cases

import (
	"io"
	"unsafe"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

var values *bytebuf.SlicePool

func free(p []byte) { values.Put(p) }

type Shelf struct {
	Value []byte
	ByKey map[string][]byte
}

func usesAfterPut(s *Shelf, find func() []byte, ch chan []byte) {
	values.Put(s.Value)
	s.Value[0] = 1 // want `the slice is used after its release`

	v := s.ByKey["k"]
	free(v)
	println(string(v)) // want `used after its release`

	p := find()
	values.Put(p)
	values.Put(p) // want `p is released again`

	q := <-ch
	values.Put(q)
	copy(q, "x") // want `q is used after its release`
}

func putsAndReplaces(s *Shelf, list [][]byte, refill func(*Shelf)) int {
	old := s.Value
	s.Value, _ = values.Get(8)
	values.Put(old)
	s.Value[0] = 1
	values.Put(s.Value)
	refill(s)
	s.Value[0] = 1
	for i := range list {
		values.Put(list[i])
	}
	for k, v := range s.ByKey {
		values.Put(v)
		delete(s.ByKey, k)
	}
	values.Put(nil)
	values.Put(nil)
	if p := list[0]; !values.TryPut(p) {
		p[0] = 1
	}
	return len(old) + values.SizeOf(old)
}

func putsATail(w io.Writer, s *Shelf) {
	p, _ := values.Get(9)
	for len(p) > 0 {
		n, _ := w.Write(p)
		p = p[n:]
	}
	values.Put(p)     // want `line \d+ has cut the start off this slice`
	free(s.Value[4:]) // want `has cut the start off`
}

func keepsTheStart(w io.Writer) {
	p, _ := values.Get(9)
	w.Write(p[4:])
	values.Put(p[0:4])

	q, _ := values.Get(9)
	defer values.Put(q)
	q = q[4:]
	w.Write(q)
}

func appendsPastTheEnd(n int, more []byte) {
	p, _ := values.Get(n)
	p = append(p, more...)
	values.Put(p) // want `the append on line \d+ may have moved this slice out of the pool`
}

func appendsAnyAmount(words []string) {
	p, _ := values.Get(512)
	p = p[:0]
	for _, word := range words {
		p = append(p, word...)
	}
	free(p) // want `may have moved this slice`
}

func appendsWhatFits(key, value []byte) {
	p, _ := values.Get(len(key) + len(value))
	values.Put(append(append(p[:0], key...), value...))

	q, _ := values.Get(16)
	values.Put(append(append(q[:0], "GET "...), 1, 2))

	r, _ := values.Get(16)
	defer values.Put(r)
	println(append(r, value...))
}

func appendsWithinALimit(key []byte) {
	p, _ := values.Get(250)
	if p = p[:0]; len(key) <= 250 {
		p = append(p, key...)
	}
	values.Put(p)
}

func forgetsAZeroedSlice() {
	p, _ := values.GetZeroed(9) // want `p is not put back`
	p[0] = 1
}

func usesWhatItResized(s *Shelf) error {
	p, _ := values.Get(9) // want `p is not put back`
	q, err := values.Resize(p, 99)
	if err != nil {
		return err
	}
	p[0] = 1 // want `p is used after its release`
	values.Put(q)
	values.Compact(s.Value) // want `this slice is discarded`
	return nil
}

func resizesAndCompacts(s *Shelf, sizes []int) (err error) {
	var p []byte
	for _, n := range sizes {
		if p, err = values.Resize(p, n); err != nil {
			break
		}
		p[0] = 1
	}
	values.Put(p)
	if s.Value, err = values.Resize(s.Value, 99); err != nil {
		s.Value[0] = 1
	}
	s.Value = values.Compact(s.Value)
	for k, v := range s.ByKey {
		if moved := values.Compact(v); &moved[0] != &v[0] {
			s.ByKey[k] = moved
		}
	}
	return err
}

type point struct{ x, y int }

func newPoint() *point {
	p, _ := values.GetZeroed(int(unsafe.Sizeof(point{})))
	return (*point)(unsafe.Pointer(&p[0]))
}

func otherCasts() (*point, *byte, *[8]byte) {
	p, _ := values.Get(16)
	q, _ := values.Get(16)
	r, _ := values.Get(16)
	return (*point)(unsafe.Pointer(unsafe.SliceData(p))), &q[0], (*[8]byte)(r)
}

func freePoint(p *point) { values.Put(unsafe.Slice((*byte)(unsafe.Pointer(p)), 16)) }
