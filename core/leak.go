package core

import (
	"cmp"
	"log/slog"
	"runtime"
	"runtime/pprof"
	"sync"
	"sync/atomic"
	"weak"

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
	finder *callsite.Finder

	// onLeak is weak because cleanups and timers reach the detector, and the function may
	// reach the allocator, which they would then keep for good. The allocator and its
	// caches hold it, and so does each record that may yet need it.
	onLeak weak.Pointer[func(Leak)]

	uncached atomic.Int64 // allocations left before the next sample, if unpooled

	mu       sync.Mutex           // guards the rest, and every record
	open     map[*record]struct{} // not released, whether leaked or not
	reported map[string]bool      // by site
	serial   uint64
	sampler  sampler // if unpooled
}

// A record is what is known of one watched buffer.
type record struct {
	detector  *detector   // fixed
	onLeak    *func(Leak) // until the release or the report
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

func newDetector(level LeakLevel, onLeak *func(Leak), finder *callsite.Finder) *detector {
	d := &detector{
		level: level, onLeak: weak.Make(onLeak), finder: finder,
		open: make(map[*record]struct{}), reported: make(map[string]bool),
	}
	d.sampler = d.newSampler()
	d.uncached.Store(int64(d.sampler.until))
	return d
}

// A sample is the decision to watch a buffer, and where to report it. nil is no sample.
type sample *func(Leak)

var toLog = logLeak

// sample returns a sample if wanted is set. It is taken before the buffer's memory, since
// finding that can take long enough for the allocator to be collected.
func (d *detector) sample(wanted bool) sample {
	if !wanted {
		return nil
	}
	return cmp.Or(d.onLeak.Value(), &toLog)
}

func logLeak(l Leak) {
	slog.Error("bytebuf: a "+l.Kind+" was collected without being released",
		"site", l.Site, "capacity", l.Capacity, "history", l.History, "stack", l.Stack)
}

// watch moves the memory of h, which is closed, to a watched header.
func (p *Pool) watch(h *Header, kind string, s sample, own *cache) *Header {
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
	w.record().begin(s, kind, len(w.Data))
	return w
}

func (r *record) begin(s sample, kind string, capacity int) {
	d := r.detector
	stack, skipped := d.finder.Capture()
	profile.Add(r, skipped+1)
	d.mu.Lock()
	defer d.mu.Unlock()
	d.serial++
	r.serial, r.kind, r.capacity, r.stack, r.history = d.serial, kind, capacity, stack, r.history[:0]
	r.onLeak, d.open[r] = s, struct{}{}
}

func (r *record) end() {
	profile.Remove(r)
	d := r.detector
	d.mu.Lock()
	defer d.mu.Unlock()
	r.onLeak = nil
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
	if leak, report := r.markCollected(); report != nil {
		(*report)(leak)
	}
}

// markCollected describes r and says where to report it, if it is the first leak from its site.
func (r *record) markCollected() (leak Leak, report *func(Leak)) {
	d := r.detector
	d.mu.Lock()
	defer d.mu.Unlock()
	if report, r.onLeak = r.onLeak, nil; report == nil {
		return Leak{}, nil
	}
	r.collected = true
	site := r.stack.Site()
	if d.reported[site] {
		return Leak{}, nil
	}
	d.reported[site] = true
	return r.describe(), report
}
