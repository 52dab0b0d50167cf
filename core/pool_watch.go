package core

import (
	"runtime"
	"sync"

	"github.com/bufsmith/bufsmith/core/internal/cache"
	"github.com/bufsmith/bufsmith/core/internal/callsite"
	"github.com/bufsmith/bufsmith/core/internal/leak"
	"github.com/bufsmith/bufsmith/core/internal/stack"
)

// A watched buffer has a header with a record, and a cleanup on that header looks at the record.
// Only handles point at such a header, so it is collected with the last of them. Its memory is
// then never reused, because slices of it may still be in use.

// A watchList keeps a few bare headers that have a record. They enter no cache, where a stale
// entry could keep one from being collected.
type watchList struct {
	mu      sync.Mutex
	headers []*Header
}

func (l *watchList) put(h *Header) {
	const most = 64
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.headers) < most {
		l.headers = append(l.headers, h)
	}
}

func (l *watchList) take() (*Header, bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return stack.Pop(&l.headers)
}

// watch moves the memory of h, which is closed, to a watched header.
func (p *Pool) watch(h *Header, kind string, sample leak.Sample, own *cache.Cache) *Header {
	w := p.withRecord(h, own)
	w.record().Begin(leak.Beginning{Stack: callsite.Capture(), Sample: sample, Kind: kind, Capacity: len(w.Data), Bytes: cap(w.Data)})
	return w
}

// withRecord moves the memory of h, which is closed, to a header that has a record.
func (p *Pool) withRecord(h *Header, own *cache.Cache) *Header {
	var w *Header
	if p.reusesHeaders() {
		w, _ = p.watched.take()
	}
	if w == nil {
		w = newHeader(&p.blank)
		w.ownAnnex().record = p.detector.NewRecord()
		runtime.AddCleanup(w, (*leak.Record).Collect, w.record())
	}
	w.swapMemory(h)
	p.recycle(h, own)
	return w
}

// A Site is a line of the user's program. The zero Site is none. Only the streams in packages from earlier releases of the generator use it.
type Site struct{ pc [1]uintptr }

// Site returns the line that called the caller, or none if the pool reports no leaks.
func (p *Pool) Site() (s Site) {
	if p.detector.Enabled() {
		runtime.Callers(3, s.pc[:])
	}
	return s
}

// Watch has a leak of a new buffer reported at s, whether or not the buffer was sampled. It returns the
// header that takes the place of h, which nothing else may have seen.
func (s Site) Watch(h *Header) *Header {
	if s == (Site{}) {
		return h
	}
	p, capacity := h.Pool(), len(h.Data)
	if h.record() == nil {
		h.close()
		h = p.withRecord(h, nil)
		h.open(capacity)
	}
	h.record().Begin(leak.Beginning{Stack: callsite.Stack{s.pc[0]}, Sample: p.detector.Sample(1), Kind: "buffer", Capacity: capacity, Bytes: cap(h.Data)})
	return h
}
