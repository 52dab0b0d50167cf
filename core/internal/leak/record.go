package leak

import (
	"runtime/pprof"

	"github.com/bufsmith/bufsmith/core/internal/callsite"
)

// ProfileName names the runtime/pprof profile of the open records of all detectors.
const ProfileName = "bytebuf"

var profile = pprof.NewProfile(ProfileName)

// A Record is what is known of one watched buffer. It may serve one buffer after another.
type Record struct {
	detector  *Detector // fixed
	sample    Sample    // until the release or the report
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

// NewRecord returns a record that is not open.
func (d *Detector) NewRecord() *Record { return &Record{detector: d} }

// Begin opens the record for a buffer that the user's code is allocating.
func (r *Record) Begin(s Sample, kind string, capacity int) {
	stack, skipped := r.detector.finder.Capture()
	profile.Add(r, skipped+1)
	r.BeginAt(&stack, s, kind, capacity)
}

// BeginAt opens the record, or opens it anew, for a buffer that is to be blamed on the given stack. It
// adds nothing to the profile, which can only record the present stack, and so it does not allocate.
func (r *Record) BeginAt(stack *callsite.Stack, s Sample, kind string, capacity int) {
	d := r.detector
	d.mu.Lock()
	defer d.mu.Unlock()
	d.serial++
	r.serial, r.kind, r.capacity, r.stack, r.history = d.serial, kind, capacity, *stack, r.history[:0]
	r.sample, d.open[r] = s, struct{}{}
}

// End notes the last release.
func (r *Record) End() {
	profile.Remove(r)
	d := r.detector
	d.mu.Lock()
	defer d.mu.Unlock()
	r.sample = nil
	delete(d.open, r)
}

// Note adds to the history, at the levels that keep one. r may be nil.
func (r *Record) Note(op, hint string) {
	if r != nil {
		r.note(op, hint)
	}
}

func (r *Record) note(op, hint string) {
	d := r.detector
	if d.level < Advanced {
		return
	}
	stack, _ := d.finder.Capture()
	d.mu.Lock()
	defer d.mu.Unlock()
	if len(r.history) == maxHistory {
		r.history = append(r.history[:0], r.history[1:]...)
	}
	r.history = append(r.history, access{op, hint, stack})
}

// Collect is the cleanup of the record's buffer.
func (r *Record) Collect() {
	if report, to := r.markCollected(); to != nil {
		(*to)(report)
	}
}

// markCollected describes r and says where to report it, if it is the first leak from its site.
func (r *Record) markCollected() (report Report, to Sample) {
	d := r.detector
	d.mu.Lock()
	defer d.mu.Unlock()
	if to, r.sample = r.sample, nil; to == nil {
		return Report{}, nil
	}
	r.collected = true
	site := r.stack.Site()
	if d.reported[site] {
		return Report{}, nil
	}
	d.reported[site] = true
	return r.describe(), to
}

// A Report describes the open records from one site: how many, and the oldest.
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
	report := Report{Site: r.stack.Site(), Kind: r.kind, Capacity: r.capacity, Stack: r.stack.String()}
	report.add(r)
	for _, a := range r.history {
		report.History = append(report.History, Access{a.op, a.hint, a.stack.Site()})
	}
	return report
}

func (report *Report) add(r *Record) {
	report.Count++
	if r.collected {
		report.Collected++
	}
}
