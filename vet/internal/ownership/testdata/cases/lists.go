package cases

import "github.com/bufsmith/bufsmith/generated/bytebuf"

func releasedThroughLists(n int) {
	b, _ := a.DirectBuffer(1)
	for _, each := range []buf{b, b.RetainedDuplicate()} {
		each.Release()
	}
	var all []buf
	byNumber, fixed := make(map[int]buf), make([]buf, 4)
	for i := range n {
		all, byNumber[i], fixed[i] = append(all, must(a.DirectBuffer(1))), must(a.DirectBuffer(1)), must(a.DirectBuffer(1))
	}
	for i := range all {
		all[i].Release()
		byNumber[i].Release()
		fixed[i].Release()
	}
}

type queue struct {
	items []bytebuf.ByteBuf
	head  bytebuf.ByteBuf
}

func (q *queue) push(b bytebuf.ByteBuf) { q.items = append(q.items, b) }

func (q *queue) pop() bytebuf.ByteBuf {
	b := q.items[0]
	q.items = q.items[1:]
	return b
}

func (q *queue) advance() {
	if q.head != nil {
		q.head.Release()
	}
	q.head = q.pop()
}

func (q *queue) cycle() {
	b, _ := a.Buffer(1)
	q.push(b)
	for len(q.items) > 1 {
		q.pop().Release()
		q.advance()
		q.head.Clear()
	}
}

func keepsTheLatest(q chan buf) {
	var last buf
	have := false
	for b := range q {
		if have {
			last.Release()
		}
		last, have = b, true
	}
	if have {
		last.Release()
	}
}

func growsByCopying(n int) (bytebuf.ByteBuf, error) {
	b, err := a.Buffer(1)
	for i := 0; err == nil && i < n; i++ {
		var next bytebuf.ByteBuf
		next, err = bytebuf.Copy(b)
		b.Release()
		b = next
	}
	return b, err
}

func cleanupClosure(fail func() error) (bytebuf.ByteBuf, error) {
	b, err := a.Buffer(1)
	if err != nil {
		return nil, err
	}
	abort := func(err error) (bytebuf.ByteBuf, error) {
		b.Release()
		return nil, err
	}
	if err := fail(); err != nil {
		return abort(err)
	}
	return b, nil
}

func nilMeansHandedOver(q chan bytebuf.ByteBuf) {
	b, _ := a.Buffer(1)
	defer func() {
		if b != nil {
			b.Release()
		}
	}()
	select {
	case q <- b:
		b = nil
	default:
	}
}

func sliceOutlivesItsHandle(c *bytebuf.CompositeByteBuf, b buf) byte {
	view := b.RetainedDuplicate()
	defer view.Release()
	p := b.Bytes()
	b.Release()
	return p[0]
}

func pushedAndReleased(q *queue) {
	b, _ := a.Buffer(1)
	q.push(b)
	b.Release() // want `b is released after it was handed over`
}

func retainedAndPushed(q *queue, b bytebuf.ByteBuf) {
	b.Retain()
	q.push(b)
	b.Release()
}

func (m message) done() { m.body.Release() }

func receivedMessages(q chan message) {
	for m := range q {
		m.body.Release()
		m.body.Clear() // want `body is used after its release`
	}
}

func finishedByAMethod() {
	m := message{body: must(a.DirectBuffer(1))}
	m.done()
}

func (q *queue) remember(b bytebuf.ByteBuf) {
	b.Retain()
	q.head = b // want `this overwrites head`
}

func rememberedAndForgotten(q *queue) {
	b, _ := a.Buffer(1) // want `b is not released`
	q.remember(b)
}
