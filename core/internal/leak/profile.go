package leak

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"math"
	"runtime/pprof"
	"slices"
	"sync"

	"github.com/bufsmith/bufsmith/core/internal/callsite"
	"github.com/bufsmith/bufsmith/core/internal/proxy"
)

// ProfileName names the runtime/pprof profile of the open records of all detectors.
const ProfileName = "bytebuf"

// A profile is the open records of all detectors.
type profile struct {
	mu      sync.Mutex
	records map[*Record]struct{}
	plain   *pprof.Profile // not nil if it can only count its samples; see takeOver
}

var profiled = &profile{records: make(map[*Record]struct{})}

func init() {
	if p := pprof.NewProfile(ProfileName); !takeOver(p, profiled.count, profiled.write) {
		profiled.plain = p
	}
}

func (p *profile) add(r *Record) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if _, open := p.records[r]; !open && p.plain != nil {
		p.plain.Add(r, 0)
	}
	p.records[r] = struct{}{}
}

func (p *profile) remove(r *Record) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if delete(p.records, r); p.plain != nil {
		p.plain.Remove(r)
	}
}

func (p *profile) count() int {
	return proxy.Call(func(p *profile) int {
		p.mu.Lock()
		defer p.mu.Unlock()
		return len(p.records)
	}, p)
}

// A line is the records from one stack, and an estimate of all the allocations that they stand for.
type line struct {
	stack          callsite.Stack
	samples        int64
	objects, bytes float64
}

func (l *line) values() [3]int64 {
	return [...]int64{l.samples, int64(math.Round(l.objects)), int64(math.Round(l.bytes))}
}

// lines returns the largest first.
func (p *profile) lines() []*line {
	p.mu.Lock()
	records := slices.Collect(maps.Keys(p.records))
	p.mu.Unlock()
	byStack, trimmed := make(map[callsite.Stack]*line), make(trimmer)
	for _, r := range records {
		r.detector.mu.Lock()
		stack, weight, bytes := trimmed.stackOf(r), float64(r.sample.weight), float64(r.bytes)
		r.detector.mu.Unlock()
		l := byStack[stack]
		if l == nil {
			l = &line{stack: stack}
			byStack[stack] = l
		}
		l.samples, l.objects, l.bytes = l.samples+1, l.objects+weight, l.bytes+weight*bytes
	}
	return slices.SortedFunc(maps.Values(byStack), func(a, b *line) int { return cmp.Compare(b.bytes, a.bytes) })
}

// write is the profile's WriteTo.
func (p *profile) write(w io.Writer, debug int) error {
	lines := proxy.Call((*profile).lines, p)
	if debug == 0 {
		return writeProto(w, lines)
	}
	var text []byte
	var total int64
	for _, l := range lines {
		values := l.values()
		total += l.samples
		text = fmt.Appendf(text, "%d @", l.samples)
		for pc := range l.stack.Frames {
			text = fmt.Appendf(text, " %#x", pc)
		}
		for pc, f := range l.stack.Frames {
			text = fmt.Appendf(text, "\n#\t%#x\t%s\t%s:%d", pc, f.Function, f.File, f.Line)
		}
		text = fmt.Appendf(text, "\n#\tin use: about %d bytes in %d objects\n\n", values[2], values[1])
	}
	_, err := fmt.Fprintf(w, "%s profile: total %d\n%s", ProfileName, total, text)
	return err
}
