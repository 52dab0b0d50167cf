package cases

import (
	"context"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

type packet struct {
	id   int
	err  error
	body buf
}

func newPacket(id int) (*packet, error) {
	b, err := a.DirectBuffer(8)
	if err != nil {
		return nil, err
	}
	return &packet{id: id, body: b}, nil
}

func packetOf(b buf) packet { return packet{body: b} }

func sharedPacket(b buf) *packet {
	b.Retain()
	return &packet{body: b}
}

func (p *packet) free()                  { p.body.Release() }
func (p *packet) hold()                  { p.body.Retain() }
func (p *packet) number() int            { return p.id }
func (p *packet) payload() []byte        { return p.body.Bytes() }
func (p *packet) send(w io.Writer) error { _, err := p.body.WriteTo(w); return err }

func constructedAndLeaked(w io.Writer) error {
	p, err := newPacket(1) // want `p.body is not released`
	if err != nil {
		return err
	}
	if err := p.send(w); err != nil {
		return err
	}
	p.free()
	return nil
}

func freedByAHelper(w io.Writer, p, q *packet) []byte {
	p.free()
	p.number()
	p.send(w) // want `body is used after its release`
	defer q.free()
	return q.payload() // want `a slice of body is returned`
}

func freedTwice() {
	b, _ := a.DirectBuffer(8)
	p := packetOf(b)
	p.free()
	b.Release() // want `b is released again`
}

func retainedByAHelper(w io.Writer) {
	b, _ := a.DirectBuffer(8) // want `b is not released`
	defer b.Release()
	sharedPacket(b).send(w)

	p, _ := newPacket(1) // want `p.body is not released`
	p.hold()
	p.free()
}

func messageDropped(q chan packet, w io.Writer) {
	for p := range q { // want `p.body is not released`
		if p.id%2 == 0 {
			continue
		}
		p.body.Release()
	}
}

func messageDroppedOnError(ctx context.Context, q chan *packet, w io.Writer) {
	for {
		select {
		case p := <-q: // want `p.body is not released`
			if p.send(w) != nil {
				return
			}
			p.free()
		case <-ctx.Done():
			return
		}
	}
}

type job struct {
	body buf
	done chan int
}

type peer struct {
	mu     sync.Mutex
	closed bool
	in     bytebuf.ByteBuf
}

func newPeer() *peer { return &peer{in: must(a.Buffer(8))} }

func (p *peer) Close() error {
	if p.closed {
		return errBad
	}
	p.closed = true
	p.in.Release()
	return nil
}

func (p *peer) Read(b []byte) (int, error) { return p.in.Read(b) }

type counted2 struct {
	refs atomic.Int32
	body buf
}

func (c *counted2) unref() {
	if c.refs.Add(-1) == 0 {
		c.body.Release()
	}
}

type optional struct{ body bytebuf.ByteBuf }

func (o *optional) drop() {
	if o.body != nil {
		o.body.Release()
		o.body = nil
	}
}

func (o *optional) take() bytebuf.ByteBuf {
	b := o.body
	o.body = nil
	return b
}

func messagesDoneRight(q chan packet, jobs chan job, peers chan *peer, borrowed chan *packet, w io.Writer) {
	for p := range q {
		if p.err != nil {
			continue
		}
		p.free()
	}
	for j := range jobs {
		j.done <- j.body.ReadableBytes()
	}
	for p := range peers {
		if p.in.IsReadable() {
			p.Close()
		}
	}
	for p := range borrowed {
		p.send(w)
	}
}

func carriersDoneRight(w io.Writer, qs []chan *packet, peers chan *peer, all map[int]*packet, c *counted2) (*packet, error) {
	p, err := newPacket(1)
	if err != nil {
		return nil, err
	}
	for range qs {
		p.hold()
	}
	for _, q := range qs {
		q <- p
	}
	p.free()
	return newPacket(2)
}

func moreCarriersDoneRight(w io.Writer, q chan *packet, peers chan *peer, all map[int]*packet, c *counted2) error {
	q <- must(newPacket(1))
	all[1] = must(newPacket(1))
	go must(newPacket(1)).free()
	later := must(newPacket(1))
	time.AfterFunc(1, later.free)

	b, _ := a.DirectBuffer(8)
	view := packetOf(b)
	view.send(w)
	shared := sharedPacket(b)
	b.Release()
	defer shared.free()

	c.unref()
	c.unref()
	o := optional{must(a.Buffer(1))}
	o.drop()
	o.drop()
	o.body = must(a.Buffer(1))
	o.take().Release()

	p := newPeer()
	defer p.Close()
	peers <- p
	p.Read(nil)
	if err := p.Close(); err != nil {
		return err
	}
	return nil
}
