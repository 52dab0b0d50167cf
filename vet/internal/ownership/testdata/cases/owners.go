package cases

import (
	"io"
	"sync"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

type halfClosed struct{ in, out buf }

func newHalfClosed() (*halfClosed, error) {
	in, err := a.DirectBuffer(8)
	if err != nil {
		return nil, err
	}
	out, err := a.DirectBuffer(8)
	if err != nil {
		in.Release()
		return nil, err
	}
	return &halfClosed{in, out}, nil
}

func (h *halfClosed) Write(p []byte) (int, error) { return h.out.Write(p) }

func (h *halfClosed) Close() { h.in.Release() } // want `Close does not release out`

type hoarder struct {
	scratch bytebuf.ByteBuf // want `scratch is given references, and nothing releases them`
	history []buf           // want `history is given references`
	block   []byte          // want `block is given references`
}

func (h *hoarder) start(pool *bytebuf.SlicePool) {
	h.scratch, _ = a.Buffer(8)
	h.block, _ = pool.Get(8)
}

func (h *hoarder) add(w io.Writer, b buf) {
	b.Retain()
	h.history = append(h.history, b)
	for _, old := range h.history {
		w.Write(old.Bytes())
	}
	w.Write(h.block[:1])
}

type outbox struct {
	mu      sync.Mutex
	waiting []buf
	byKey   map[string]buf
	latest  bytebuf.ByteBuf
}

func (o *outbox) Push(b buf) { o.waiting = append(o.waiting, b) }

func (o *outbox) Abort() { o.waiting = nil } // want `this drops what waiting holds`

func (o *outbox) Shed() {
	if len(o.waiting) > 9 {
		o.waiting = o.waiting[1:] // want `this drops what waiting holds`
	}
}

func (o *outbox) Set(key string, b buf) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.byKey[key] = b // want `this overwrites an entry of byKey`
}

func (o *outbox) Get(key string) buf {
	b := o.byKey[key]
	b.Retain()
	return b
}

func (o *outbox) Evict(key string) { delete(o.byKey, key) } // want `this drops what byKey holds`

func (o *outbox) Update(b bytebuf.ByteBuf) { o.latest = b } // want `this overwrites latest`

func (o *outbox) Close() {
	for _, b := range o.waiting {
		b.Release()
	}
	for _, b := range o.byKey {
		b.Release()
	}
	o.latest.Release()
	o.waiting, o.byKey, o.latest = nil, nil, nil
}

type replacer struct{ fixed, current buf }

func (r *replacer) Swap(b buf) {
	r.current.Release()
	r.current = b
}

func (r *replacer) Close() { r.fixed.Release() } // want `Close does not release current, which is released only when it is replaced`

type keyspace struct {
	mu     sync.Mutex
	values map[string]buf
}

func (t *keyspace) get(key string) (b buf, found bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if b, found = t.values[key]; found {
		b.Retain()
	}
	return b, found
}

func (t *keyspace) set(key string, b buf) (replaced bool) {
	_, replaced = t.values[key]
	t.values[key] = b // want `this overwrites an entry of values`
	return replaced
}

func (t *keyspace) remove(key string) bool {
	_, found := t.values[key]
	delete(t.values, key) // want `this drops what values holds`
	return found
}

func (t *keyspace) expire(key string) {
	old, found := t.values[key]
	delete(t.values, key)
	if found {
		old.Release()
	}
}

func (t *keyspace) Run(command int, key string) {
	switch command {
	case 0:
		t.set(key, must(a.DirectBuffer(8)))
	case 1:
		t.remove(key)
	case 2:
		t.expire(key)
	default:
		if b, found := t.get(key); found {
			b.Release()
		}
	}
}

type cached struct{ data buf }

type lru struct{ items map[string]*cached }

func (l *lru) Add(key string, b buf) {
	if item, ok := l.items[key]; ok {
		item.data = b // want `this overwrites data`
		return
	}
	l.items[key] = &cached{b}
}

func (l *lru) Renew(key string, b buf) {
	item := l.items[key]
	item.data.Release()
	item.data = b
}

func (l *lru) Close() {
	for _, item := range l.items {
		item.data.Release()
	}
}

// All that follows is right.

type registry struct{ values map[string]buf }

func (r *registry) Put(key string, b buf) bool {
	if _, taken := r.values[key]; taken {
		return false
	}
	r.values[key] = b
	return true
}

func (r *registry) unlink(key string) bool {
	_, found := r.values[key]
	delete(r.values, key)
	return found
}

func (r *registry) Evict(key string) {
	if b := r.values[key]; r.unlink(key) {
		b.Release()
	}
}

type borrower struct{ b buf }

func (d *borrower) Reset(b buf) { d.b = b }

func parse() {
	b, _ := a.DirectBuffer(8)
	defer b.Release()
	d := &borrower{b}
	d.b.Clear()
}

type phases struct {
	open    bool
	current buf
	pending map[int]buf
	next    int
	queue   []buf
	block   []byte
	pool    *bytebuf.SlicePool
}

func newPhases() *phases {
	p := &phases{}
	p.prepare()
	return p
}

func (p *phases) prepare() {
	p.pending = make(map[int]buf)
	p.block, _ = p.pool.Get(8)
}

func (p *phases) Begin() { p.current, _ = a.DirectBuffer(8) }
func (p *phases) End()   { p.current.Release() }

func (p *phases) Store(b buf) {
	p.next++
	p.pending[p.next] = b
}

func (p *phases) Put(id int, b buf) {
	if old, ok := p.pending[id]; ok {
		old.Release()
	}
	p.pending[id] = b
}

func (p *phases) Enqueue()   { p.queue = append(p.queue, must(a.DirectBuffer(8))) }
func (p *phases) Front() buf { return p.queue[0] }
func (p *phases) Pop()       { p.queue = p.queue[1:] }

func (p *phases) releaseAll() {
	for id, b := range p.pending {
		b.Release()
		delete(p.pending, id)
	}
}

func (p *phases) forget() { clear(p.pending) }

func (p *phases) Close() {
	p.releaseAll()
	p.forget()
	p.pool.Put(p.block)
	p.block = nil
}
