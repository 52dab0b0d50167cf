package leak

import (
	"unique"

	"github.com/bufsmith/bufsmith/core/internal/callsite"
	"github.com/bufsmith/bufsmith/core/internal/proxy"
)

// A Record is what is known of one watched buffer. It may serve one buffer after another.
type Record struct {
	detector  *Detector // fixed
	sample    Sample    // its reporter stays until the release or the report
	serial    uint64
	kind      string
	capacity  int // at first
	bytes     int // in its slot, now
	stack     unique.Handle[callsite.Stack]
	history   []access // the newest last
	collected bool
}

type access struct {
	op, hint string
	stack    unique.Handle[callsite.Stack]
}

const maxHistory = 8

// NewRecord returns a record that is not open.
func (d *Detector) NewRecord() *Record {
	return proxy.Call(func(d *Detector) *Record { return &Record{detector: d} }, d)
}

// A Beginning is what opens a record.
type Beginning struct {
	Stack           callsite.Stack // to blame
	Sample          Sample
	Kind            string
	Capacity, Bytes int
}

// Begin opens the record, or opens it anew.
func (r *Record) Begin(b Beginning) {
	type args struct {
		r *Record
		b Beginning
	}
	proxy.Do(func(a args) { a.r.begin(&a.b) }, args{r, b})
}

func (r *Record) begin(b *Beginning) {
	d, stack := r.detector, unique.Make(b.Stack)
	d.mu.Lock()
	d.serial++
	r.serial, r.kind, r.capacity, r.bytes, r.stack, r.history = d.serial, b.Kind, b.Capacity, b.Bytes, stack, r.history[:0]
	r.sample, d.open[r] = b.Sample, struct{}{}
	d.mu.Unlock()
	profiled.add(r)
}

// End notes the last release.
func (r *Record) End() { proxy.Do((*Record).end, r) }

func (r *Record) end() {
	profiled.remove(r)
	d := r.detector
	d.mu.Lock()
	defer d.mu.Unlock()
	r.sample.to = nil
	delete(d.open, r)
}

// Resize notes that the buffer's slot now has another size. r may be nil.
func (r *Record) Resize(bytes int) {
	if r != nil {
		r.resize(bytes)
	}
}

func (r *Record) resize(bytes int) {
	type args struct {
		r     *Record
		bytes int
	}
	proxy.Do(func(a args) {
		a.r.detector.mu.Lock()
		defer a.r.detector.mu.Unlock()
		a.r.bytes = a.bytes
	}, args{r, bytes})
}

// Note adds to the history, at the levels that keep one. r may be nil.
func (r *Record) Note(op, hint string) {
	if r != nil {
		r.note(op, hint)
	}
}

func (r *Record) note(op, hint string) {
	if r.detector.level < Advanced {
		return
	}
	type args struct {
		r        *Record
		op, hint string
		stack    callsite.Stack
	}
	proxy.Do(func(a args) { a.r.remember(access{a.op, a.hint, unique.Make(a.stack)}) }, args{r, op, hint, callsite.Capture()})
}

func (r *Record) remember(a access) {
	r.detector.mu.Lock()
	defer r.detector.mu.Unlock()
	if len(r.history) == maxHistory {
		r.history = append(r.history[:0], r.history[1:]...)
	}
	r.history = append(r.history, a)
}

// Collect is the cleanup of the record's buffer.
func (r *Record) Collect() {
	if leak := proxy.Call((*Record).markCollected, r); leak.to != nil {
		(*leak.to)(leak.report)
	}
}

// A notice is a report and where it is to go. The zero notice is none.
type notice struct {
	report Report
	to     *Reporter
}

// markCollected returns a notice if r is the first leak from its stack.
func (r *Record) markCollected() notice {
	d := r.detector
	d.mu.Lock()
	defer d.mu.Unlock()
	to := r.sample.to
	if r.sample.to = nil; to == nil {
		return notice{}
	}
	r.collected = true
	stack := d.finder.Trim(r.stack.Value())
	if d.reported[stack] {
		return notice{}
	}
	d.reported[stack] = true
	return notice{r.describe(), to}
}

// A Report describes the open records from one stack: how many, and the oldest.
type Report struct {
	Site             string
	Count, Collected int
	Kind             string
	Capacity         int
	Stack            string
	History          []Access
}

// An Access is one call in a history.
type Access struct{ Op, Hint, Site string }

// describe returns the Report for r alone. The caller holds the detector's lock.
func (r *Record) describe() Report {
	trim := r.detector.finder.Trim
	stack := trim(r.stack.Value())
	report := Report{Site: stack.Site(), Kind: r.kind, Capacity: r.capacity, Stack: stack.String()}
	report.add(r)
	for _, a := range r.history {
		report.History = append(report.History, Access{a.op, a.hint, trim(a.stack.Value()).Site()})
	}
	return report
}

func (report *Report) add(r *Record) {
	report.Count++
	if r.collected {
		report.Collected++
	}
}
