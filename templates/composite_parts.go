package templates

import (
	"iter"
	"slices"
	"sort"
	"sync/atomic"

	"github.com/bufsmith/bufsmith/core"
)

// A part is a stretch of a composite's bytes. It is never empty.
type part struct {
	data []byte
	end  int // partList.base + the index just past data

	// hold keeps data alive, even if someone with another reference grows the buffer
	// that it came from.
	hold core.Hold
	ref  reference // that the composite took over, if any

	traits
}

type traits struct {
	direct bool
	own    bool // the composite allocated it, to write in
	sealed bool // its bytes are someone else's too, so only Set may change them; see composite_seal.go
}

func (p *part) release() {
	p.hold.Drop()
	p.ref.release()
}

// A reference is a handle of any of the eight types, or none.
type reference struct {
	h    *core.Header
	gen  uint32
	safe bool
}

// release does as the handle's own Release would, but checks the generation either way.
func (r reference) release() {
	switch {
	case r.h == nil:
	case r.safe || r.h.RefCnt(r.gen) == 0:
		r.h.Release(r.gen)
	default:
		r.h.ReleaseCurrent()
	}
}

// A partList is a queue of parts that can be searched by index.
type partList struct {
	parts []part
	store []part // the array behind parts, whose front they have moved away from

	// base is the position of index 0, so dropping a part renumbers no other. Positions
	// may wrap around, as only their differences are used.
	base     int
	size     int // the bytes in all parts
	ownBytes int // and in the own ones

	reading, writing cursor // whatever moves, seals or drops a part resets them

	// last is where find last looked, which makes reading in order O(1) a part. It is
	// atomic because ReadAt may be called in parallel.
	last atomic.Int32
}

func (l *partList) resetCursors() { l.reading, l.writing = cursor{}, cursor{} }

// start returns the index of part k, or the size if that is the number of parts.
func (l *partList) start(k int) int {
	if k == 0 {
		return 0
	}
	return l.parts[k-1].end - l.base
}

// find returns the part that holds index i, or the number of parts if i is the size.
func (l *partList) find(i int) int {
	n := len(l.parts)
	if i == l.size {
		return n
	}
	if i >= l.start(n-1) {
		return n - 1
	}
	for k := range min(n-1, 4) { // cheaper than keeping the hint
		if i < l.parts[k].end-l.base {
			return k
		}
	}
	k := int(l.last.Load())
	switch {
	case k >= n-1 || i < l.start(k) || i >= l.start(k+2):
		k = sort.Search(n, func(k int) bool { return l.start(k+1) > i })
	case i < l.start(k+1):
		return k
	default:
		k++
	}
	l.last.Store(int32(k))
	return k
}

// piece returns the longest stretch of up to n bytes from index i that is in one part.
func (l *partList) piece(i, n int) []byte {
	if n == 0 {
		return []byte{}
	}
	k := l.find(i)
	p := l.parts[k].data[i-l.start(k):]
	n = min(n, len(p))
	return p[:n:n]
}

// pieces yields the n bytes from index i, with the part that each stretch is in.
func (l *partList) pieces(i, n int) iter.Seq2[*part, []byte] {
	return func(yield func(*part, []byte) bool) {
		k, left := l.find(i), n
		for skip := i - l.start(k); left > 0; k, skip = k+1, 0 {
			p := &l.parts[k]
			m := min(left, len(p.data)-skip)
			if !yield(p, p.data[skip:skip+m:skip+m]) {
				return
			}
			left -= m
		}
	}
}

// push adds a part at the end, which takes over the hold and the reference. It releases those if the
// part is empty. The fields come one by one because that keeps them in registers.
func (l *partList) push(data []byte, hold core.Hold, ref reference, t traits) {
	if len(data) == 0 {
		hold.Drop()
		ref.release()
		return
	}
	n := len(l.parts)
	if n == cap(l.parts) {
		l.makeRoom()
	}
	l.parts = l.parts[:n+1]
	p := &l.parts[n]
	p.data, p.hold, p.ref, p.traits = data, hold, ref, t
	l.count(p, len(data))
	p.end = l.base + l.size
}

// pushOwn adds memory that the composite has just allocated.
func (l *partList) pushOwn(data []byte, hold core.Hold, direct bool) {
	l.push(data, hold, reference{}, traits{direct: direct, own: true})
}

// makeRoom moves the parts to the front of the store, or of a larger one.
func (l *partList) makeRoom() {
	n := len(l.parts)
	if 2*n >= len(l.store) {
		l.store = make([]part, max(2*n, 4))
	}
	copy(l.store, l.parts)
	clear(l.parts)
	l.parts = l.store[:n]
}

func (l *partList) count(p *part, n int) {
	l.size += n
	if p.own {
		l.ownBytes += n
	}
}

// drop releases a part and leaves its place empty.
func (l *partList) drop(k int) {
	p := &l.parts[k]
	l.count(p, -len(p.data))
	p.release()
	*p = part{}
}

// truncate keeps the first n bytes.
func (l *partList) truncate(n int) {
	l.resetCursors()
	for l.size > n {
		k := len(l.parts) - 1
		if p, extra := &l.parts[k], l.size-n; extra < len(p.data) {
			p.data, p.end = p.data[:len(p.data)-extra], p.end-extra
			l.count(p, -extra)
			return
		}
		l.drop(k)
		l.parts = l.parts[:k]
	}
}

// empty releases every part.
func (l *partList) empty() {
	for k := len(l.parts) - 1; k >= 0; k-- {
		p := &l.parts[k]
		p.hold.Drop()
		if p.ref.h != nil {
			p.ref.release()
		}
		p.data, p.hold, p.ref.h = nil, core.Hold{}, nil
	}
	l.parts, l.size, l.ownBytes = l.store[:0], 0, 0
	l.resetCursors()
}

// behead removes the first n bytes.
func (l *partList) behead(n int) {
	l.base += n
	l.resetCursors()
	if l.last.Load() != 0 {
		l.last.Store(0)
	}
	for n > 0 {
		p := &l.parts[0]
		if n < len(p.data) {
			p.data = p.data[n:]
			l.count(p, -n)
			return
		}
		n -= len(p.data)
		l.drop(0)
		l.parts = l.parts[1:]
	}
}

// renumber sets the positions from part k on.
func (l *partList) renumber(k int) {
	l.resetCursors()
	for end := l.base + l.start(k); k < len(l.parts); k++ {
		end += len(l.parts[k].data)
		l.parts[k].end = end
	}
}

// rotate moves the parts from number old on to before part k.
func (l *partList) rotate(k, old int) {
	slices.Reverse(l.parts[k:old])
	slices.Reverse(l.parts[old:])
	slices.Reverse(l.parts[k:])
	l.renumber(k)
}

// split makes a part start at index i, and returns its number.
func (l *partList) split(i int) int {
	k := l.find(i)
	offset := i - l.start(k)
	if offset == 0 {
		return k
	}
	p := &l.parts[k]
	rest := p.data[offset:]
	p.data, p.end = p.data[:offset], p.end-len(rest)
	l.count(p, -len(rest))
	l.push(rest, p.hold.Clone(), reference{}, p.traits)
	l.rotate(k+1, len(l.parts)-1)
	return k + 1
}

// gather fills dst from index i.
func (l *partList) gather(i int, dst []byte) {
	for _, p := range l.pieces(i, len(dst)) {
		core.Copy(dst, p)
		dst = dst[len(p):]
	}
}

// scatter copies src to index i.
func (l *partList) scatter(i int, src []byte) {
	for _, p := range l.pieces(i, len(src)) {
		core.Copy(p, src)
		src = src[len(p):]
	}
}

// tangled reports whether copying between p and index i a piece at a time could overwrite bytes
// before they have been copied.
func (l *partList) tangled(i int, p []byte) bool {
	for _, piece := range l.pieces(i, len(p)) {
		if len(piece) < len(p) && core.Overlap(piece, p) {
			return true
		}
	}
	return false
}
