package templates

import "slices"

// A part is sealed if others can read its bytes: when it was appended, or when a view or an outbox had it as
// the writer index moved back over it. A write never reaches a sealed part. It first replaces
// that stretch with a copy, so the rest of the composite stays as it was.
//
// The header is Sealed whenever a sealed part may lie beyond the writer index.

// guarded reports whether p is sealed and still needs to be: an own part's views may be gone.
func (p *part) guarded() bool { return p.sealed && (!p.own || p.hold.Shared()) }

// rewind is called before the writer index moves back to w.
func (b *CompositeByteBuf) rewind(w int) {
	b.releaseReplaced()
	b.resetCursors()
	for p := range b.pieces(w, b.h.Writer()-w) {
		if p.own {
			p.sealed = p.hold.Shared()
		} else if b.h.Sent() {
			p.sealed = true
		}
		b.h.Sealed = b.h.Sealed || p.sealed
	}
}

// unseal makes the next n bytes writable, as far as the composite has them.
func (b *CompositeByteBuf) unseal(n int) error {
	if !b.h.Sealed {
		return nil
	}
	from, to := b.sealedStretch(n)
	if from == to {
		return nil
	}
	data, hold, err := b.pool.GetHeld(to - from)
	if err != nil {
		return err
	}
	fresh := part{data: data, hold: hold, traits: traits{direct: b.direct, own: true}}
	b.gather(from, fresh.data)
	first := b.split(from)
	end := b.split(to)
	for k := first; k < end; k++ {
		b.count(&b.parts[k], -len(b.parts[k].data))
	}
	// The bytes that are about to be written may lie in the old parts, so those wait.
	b.replaced = append(b.replaced, b.parts[first:end]...)
	b.parts = slices.Replace(b.parts, first, end, fresh) // never longer, so it stays in b.store
	b.count(&fresh, len(fresh.data))
	b.renumber(first)
	b.h.Sealed = to < b.size
	return nil
}

// sealedStretch returns the indexes to replace before n bytes are written. The stretch goes on
// over sealed bytes for as many as have been written, so that small writes copy a linear amount.
func (b *CompositeByteBuf) sealedStretch(n int) (from, to int) {
	const least = 64
	w := b.h.Writer()
	i := w
	for p, data := range b.pieces(w, min(max(n, w, least), b.size-w)) {
		sealed := p.guarded()
		if i-w >= n && (!sealed || from == to) {
			break
		}
		if sealed {
			if from == to {
				from = i
			}
			to = i + len(data)
		}
		i += len(data)
	}
	return from, to
}

func (b *compositeBody) releaseReplaced() {
	for len(b.replaced) > 0 {
		last := len(b.replaced) - 1
		b.replaced[last].release()
		b.replaced[last], b.replaced = part{}, b.replaced[:last]
	}
}
