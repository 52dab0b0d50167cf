package core

import (
	"log/slog"
	"runtime"
	"runtime/pprof"
	"sync"
	"sync/atomic"

	"github.com/bufsmith/bufsmith/core/internal/callsite"
)

// ProfileName names the runtime/pprof profile of the watched buffers that have not
// been released, in all allocators.
const ProfileName = "bytebuf"

var profile = pprof.NewProfile(ProfileName)

// A detector finds the buffers that are collected without having been released.
//
// A watched buffer has a header with a record, and a cleanup on that header looks at
// the record. Only handles point at such a header, so it is collected with the last
// of them. Its memory is never reused, because slices of it may still be in use.
//
// Nothing that a record reaches may point at a header or a pool, or the header would
// be reachable from its own cleanup.
type detector struct {
	level  LeakLevel
	report func(Leak)
	finder *callsite.Finder

	uncached atomic.Int64 // allocations left before the next sample, if unpooled

	mu       sync.Mutex           // guards the rest, and every record
	open     map[*record]struct{} // not released, whether leaked or not
	reported map[string]bool      // by site
	serial   uint64
	sampler  sampler // if unpooled
}

// A record is what is known of one watched buffer.
type record struct {
	detector  *detector // fixed
	serial    uint64
	kind      string
	capacity  int
	stack     callsite.Stack
	history   []access // the newest last
	collected bool
}

type access struct {
	op, hint string
	stack    callsite.Stack
}

const maxHistory = 8

func newDetector(level LeakLevel, report func(Leak), finder *callsite.Finder) *detector {
	if report == nil {
		report = logLeak
	}
	d := &detector{
		level: level, report: report, finder: finder,
		open: make(map[*record]struct{}), reported: make(map[string]bool),
	}
	d.sampler = d.newSampler()
	d.uncached.Store(int64(d.sampler.until))
	return d
}

func logLeak(l Leak) {
	slog.Error("bytebuf: a "+l.Kind+" was collected without being released",
		"site", l.Site, "capacity", l.Capacity, "history", l.History, "stack", l.Stack)
}

// watch moves the memory of h, which is closed, to a watched header.
func (p *Pool) watch(h *Header, kind string, own *cache) *Header {
	p.mu.Lock()
	w, ok := popLast(&p.watched)
	p.mu.Unlock()
	if !ok {
		w = newHeader(p)
		w.ownAnnex().record = &record{detector: p.detector}
		runtime.AddCleanup(w, (*record).collect, w.record())
	}
	w.takeMemory(h)
	p.recycle(h, own)
	w.record().begin(kind, len(w.Data))
	return w
}

func (r *record) begin(kind string, capacity int) {
	d := r.detector
	stack, skipped := d.finder.Capture()
	profile.Add(r, skipped+1)
	d.mu.Lock()
	defer d.mu.Unlock()
	d.serial++
	r.serial, r.kind, r.capacity, r.stack, r.history = d.serial, kind, capacity, stack, r.history[:0]
	d.open[r] = struct{}{}
}

func (r *record) end() {
	profile.Remove(r)
	d := r.detector
	d.mu.Lock()
	defer d.mu.Unlock()
	delete(d.open, r)
}

// note adds to the history, at the levels that keep one. r may be nil.
func (r *record) note(op, hint string) {
	if r != nil && r.detector.level >= LeakAdvanced {
		r.append(op, hint)
	}
}

func (r *record) append(op, hint string) {
	d := r.detector
	stack, _ := d.finder.Capture()
	d.mu.Lock()
	defer d.mu.Unlock()
	if len(r.history) == maxHistory {
		r.history = append(r.history[:0], r.history[1:]...)
	}
	r.history = append(r.history, access{op, hint, stack})
}

// collect is the cleanup of the record's header.
func (r *record) collect() {
	if leak, first := r.markCollected(); first {
		r.detector.report(leak)
	}
}

// markCollected reports whether r is the first leak from its site, and describes it.
func (r *record) markCollected() (leak Leak, first bool) {
	d := r.detector
	d.mu.Lock()
	defer d.mu.Unlock()
	if _, open := d.open[r]; !open {
		return Leak{}, false
	}
	r.collected = true
	site := r.stack.Site()
	if d.reported[site] {
		return Leak{}, false
	}
	d.reported[site] = true
	return r.describe(), true
}
