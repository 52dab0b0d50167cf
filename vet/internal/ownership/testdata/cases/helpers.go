package cases

import (
	"context"
	"errors"
	"io"
	"sync"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
	"github.com/bufsmith/bufsmith/vet/internal/ownership/testdata/codec"
)

type buf = bytebuf.PooledDirectByteBuf

var errBad = errors.New("bad")

func leakPastABorrower(w io.Writer) error {
	b, err := codec.Encode(1) // want `b is not released when the function returns on line 22`
	if err != nil {
		return err
	}
	return codec.Show(w, b)
}

func releaseAfterAConsumer(w io.Writer) {
	b, _ := codec.Encode(1)
	codec.Send(w, b)
	b.Release() // want `b is released again`
}

func useAfterAConsumer(w io.Writer, b buf) int {
	codec.Send(w, b)
	return b.ReadableBytes() // want `b is used after its release`
}

func consumedOnlyOnSuccess(q chan buf) {
	b, _ := codec.Encode(1) // want `b is not released`
	if !codec.Offer(q, b) {
		return
	}
}

func consumedOrReleased(q chan buf) {
	b, _ := codec.Encode(1)
	if !codec.Offer(q, b) {
		b.Release()
	}
}

func sliceFromAHelper(b buf) byte {
	key := codec.Key(b)
	b.Release()
	return key[0] // want `key is a slice of b`
}

func forgetsOnOnePath(w io.Writer, b buf) {
	if !b.IsReadable() {
		return // want `b is not released here`
	}
	codec.Send(w, b)
}

func toldWhetherToRelease(b buf, mine bool) {
	if !mine {
		return
	}
	b.Release()
}

func releaseIfAny(b bytebuf.ByteBuf) {
	if b == nil {
		return
	}
	b.Release()
}

func usesBoth() {
	b, _ := a.DirectBuffer(1)
	toldWhetherToRelease(b, true)
	c, _ := a.Buffer(1)
	releaseIfAny(c)
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func throughMust() {
	must(a.DirectBuffer(1)).Clear() // want `not released`
	must(a.DirectBuffer(1)).Release()
}

func releaseAfterSend(q chan buf) {
	b, _ := a.DirectBuffer(1)
	defer b.Release() // want `b is released after it was handed over`
	q <- b
}

func useAfterSend(q chan message, b buf) int {
	q <- message{body: b}
	return b.ReadableBytes() // want `b is used after it was handed over`
}

func fanOutWithoutRetain(qs []chan buf, b buf) {
	for _, q := range qs {
		q <- b // want `b is used after it was handed over`
	}
}

func droppedBySelect(ctx context.Context, q chan buf) {
	b, _ := a.DirectBuffer(1) // want `b is not released`
	select {
	case q <- b:
	case <-ctx.Done():
	}
}

func retainedForAFullQueue(qs []chan buf) {
	b, _ := a.DirectBuffer(1) // want `b is not released`
	defer b.Release()
	for _, q := range qs {
		b.Retain()
		select {
		case q <- b:
		default:
		}
	}
}

func receivedAndDropped(q chan buf) {
	for b := range q { // want `b is not released`
		if b.IsReadable() {
			b.Release()
		}
	}
}

func drains(ctx context.Context, w io.Writer, q chan buf) {
	for b := range q {
		codec.Send(w, b)
	}
	for {
		select {
		case b, ok := <-q:
			if !ok {
				return
			}
			codec.Send(w, b)
		case <-ctx.Done():
			return
		}
	}
}

func lentThroughAChannel(q chan buf, done chan struct{}, b buf) {
	q <- b
	<-done
	b.Release()
}

func borrowsFromAChannel(q chan buf, done chan struct{}) {
	for b := range q {
		b.Clear()
		done <- struct{}{}
	}
}

func releaseAfterGo(w io.Writer, b buf) {
	go codec.Send(w, b)
	b.Release() // want `b is released after it was handed over`
}

func releaseUnderAGoroutine(w io.Writer) {
	b, _ := a.DirectBuffer(1)
	defer b.Release()
	go func() { codec.Show(w, b) }() // want `this goroutine may still use b`
}

func goroutinesDoneRight(w io.Writer) {
	b, _ := a.DirectBuffer(1)
	defer b.Release()
	b.Retain()
	go func() { codec.Send(w, b) }()
	var wg sync.WaitGroup
	wg.Add(1)
	go func() { defer wg.Done(); codec.Show(w, b) }()
	wg.Wait()
}

func releaseAfterAppend(c *bytebuf.CompositeByteBuf, w *bytebuf.StreamWriter, b, d buf) {
	if c.Append(b) == nil {
		b.Release() // want `b is released after it was handed over`
	}
	if d.AppendToStream(w) != nil {
		d.Release() // want `d is released after it was handed over`
	}
}

func sendToOnlyBorrows(o, other *bytebuf.Outbox) {
	b, _ := a.DirectBuffer(1)
	p := b.Bytes()
	_, _ = b.SendTo(o), b.SendTo(other)
	_, _ = o.Write(p)
	b.Release()
	_ = b.SendTo(o) // want `b is used after`

	c := a.CompositeBuffer() // want `c is not released`
	_ = c.SendTo(o)
}

func appendFails(c *bytebuf.CompositeByteBuf) error {
	b, _ := a.DirectBuffer(1) // want `b is not released`
	if err := c.Append(b); err != nil {
		return err
	}
	d, _ := a.DirectBuffer(1)
	return c.Append(d)
}

func handlers(r *bytebuf.Receiver, w io.Writer) {
	r.ReceiveLoop(func(reads []buf) error { // want `a buffer of this handler's is not released`
		for _, b := range reads {
			codec.Show(w, b)
		}
		return nil
	})
	r.ReceiveLoop(func(reads []buf) error {
		for _, b := range reads {
			if err := codec.Send(w, b); err != nil {
				return err // want `leaves the rest`
			}
		}
		return nil
	})
	r.ReceiveLoop(func([]buf) error { return nil }) // want `releases none`
	r.ReceiveLoop(func(reads []buf) (err error) {
		for i := range reads {
			if err == nil {
				err = codec.Show(w, reads[i])
			}
			reads[i].Release()
		}
		return err
	})
}

type message struct {
	body buf
	key  []byte
}

type table struct {
	message
	byName  map[string]buf
	pending []buf
	direct  bool
}

func (t *table) process() {}

func (t *table) storedAndReleased(name string) {
	b, _ := a.DirectBuffer(1)
	defer b.Release() // want `b is released after it was handed over`
	t.byName[name] = b
}

func (t *table) queuedAndReleased(b buf) {
	t.pending = append(t.pending, b)
	b.Release() // want `b is released after it was handed over`
}

func (t *table) fieldReleasedTwice() {
	t.body.Release()
	t.body.Release() // want `body is released again`
}

func localFieldLeaks() {
	var m message
	m.body, _ = a.DirectBuffer(1) // want `m.body is not released`
	m.body.Clear()
}

func (t *table) fieldsDoneRight(b, c buf) (*message, error) {
	old := t.body
	b.Retain()
	t.body = b
	old.Release()
	b.Release()

	t.body = c
	t.process()
	c.Release()

	d, err := a.DirectBuffer(1)
	if err != nil {
		return nil, err
	}
	return &message{body: d, key: d.Bytes()}, nil
}

func (t *table) sameCondition(n int, names []string) {
	var b, c, d buf
	if t.direct {
		b, _ = a.DirectBuffer(1)
	}
	if n > 0 {
		c, _ = a.DirectBuffer(1)
	}
	if len(names) != 0 {
		d, _ = a.DirectBuffer(1)
	}
	t.process()
	if len(names) > 0 {
		d.Release()
	}
	if !(n < 1) {
		c.Release()
	}
	if t.direct {
		b.Release()
	}
}

func flagsAndCounters(qs []chan buf) (_ buf, err error) {
	b, _ := a.DirectBuffer(1)
	defer func() {
		if err != nil {
			b.Release()
		}
	}()
	c, _ := a.DirectBuffer(1)
	for range qs {
		c.Retain()
	}
	for _, q := range qs {
		q <- c
	}
	c.Release()

	d, _ := a.DirectBuffer(1)
	taken := false
	for _, q := range qs {
		if !taken && codec.Offer(q, d) {
			taken = true
		}
	}
	if !taken {
		d.Release()
		return b, errBad
	}
	return b, nil
}

func lastGetsTheOriginal(qs []chan buf, b buf) {
	for i, q := range qs {
		if i < len(qs)-1 {
			b.Retain()
		}
		q <- b
	}
}

func silenced() {
	a.DirectBuffer(1) //bytebuf:ignore it lives as long as the process
	//bytebuf:ignore
	a.DirectBuffer(1)
	a.DirectBuffer(1) // want `discarded`
}
