package ownership

import (
	"cmp"
	"fmt"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"
)

// A summary is the ways that a function can end. A caller follows each, and tells them apart by the results.
type summary struct {
	Outcomes []outcome
	Carried  []carriedArgument // see carriers.go
	LateUses []lateUse
}

func (*summary) AFact()           {}
func (s *summary) String() string { return fmt.Sprint(len(s.Outcomes), " outcomes") }

// An outcome is one way.
type outcome struct {
	Effects []effect // by argument
	Results []result
	Rare    bool // it is a failure that a caller need not expect
}

func (o outcome) clone() outcome {
	return outcome{slices.Clone(o.Effects), slices.Clone(o.Results), o.Rare}
}

// declines reports whether the function has only said false, which is no failure that a caller can rule out.
func (o outcome) declines() bool { return len(o.Results) == 1 && o.Results[0].Is == isFalse }

// An effect is what happens to an argument.
type effect struct {
	Change              int // in the caller's references
	End                 ending
	Pooled              bool // it is a slice, and has gone to a pool
	Moves               bool
	Counts              bool // it is retained at some point
	Vague, Lost, Absent bool // as in object
	Wrapped, Replaced   bool // likewise
	Used                bool // it is carried, and has been used
	KeptBy              keeper
}

// A result is what is known of one. Arguments are numbered from 1.
type result struct {
	Is     sym  // a constant, notNil, or ""
	Owned  kind // the caller must give it back
	Same   int  // it is this argument
	LentBy int
	Reads  int // it is a framer of this argument

	Carries cargo
}

// An exit is an outcome, and where it happens.
type exit struct {
	outcome
	pos      token.Pos
	told     bool
	failed   bool  // for certain
	retained []int // the arguments that it has retained on the way, from 1
}

// summarise checks a function, once, and returns its summary or nil.
func (c *checker) summarise(fn *ssa.Function) *summary {
	if s, done := c.summaries[fn]; done || len(fn.Blocks) == 0 {
		return s
	}
	c.summaries[fn] = nil
	w := &walker{checker: c, flow: newFlow(fn), fn: fn, seen: make(map[string]bool), disposed: make(map[token.Pos]bool)}
	if c.handlers[fn] {
		w.checkHandler()
	}
	s := newState()
	for i, v := range w.inputs() {
		x, t := nameOf(v), v.Type()
		if _, captured := v.(*ssa.FreeVar); captured {
			p, ok := t.(*types.Pointer)
			if !ok {
				continue
			}
			t, s.memory[x] = p.Elem(), cell{value: x + "*"}
			x += "*"
		}
		k := c.kindOf(t)
		if k == untracked && (isBytes(t) || types.IsInterface(t) && !isError(t)) {
			k = opaque
		}
		if k != untracked {
			s.objects[x] = object{kind: k, name: v.Name(), count: 1, parameter: i + 1, lost: w.countsByLoop(v), vague: len(*v.Referrers()) == 0}
		}
	}
	w.fansOut = w.retainsInALoop()
	w.receiveCarried(s)
	w.walk(s, fn.Blocks[0].Instrs)
	for _, report := range w.doubts {
		report()
	}
	c.suggestDefers(fn, w.disposed)
	if w.steps <= maxSteps {
		w.checkExits()
		w.checkRetains()
		c.summaries[fn] = w.merge()
	}
	return c.summaries[fn]
}

func (w *walker) inputs() (all []ssa.Value) {
	for _, v := range w.fn.Params {
		all = append(all, v)
	}
	for _, v := range w.fn.FreeVars {
		all = append(all, v)
	}
	return all
}

// merge returns the summary. Where two outcomes that the results may not tell apart differ in what they
// do, neither is certain.
func (w *walker) merge() *summary {
	var all []outcome
	add := func(list []outcome, o outcome) []outcome {
		if slices.ContainsFunc(list, func(p outcome) bool {
			return slices.Equal(o.Effects, p.Effects) && slices.Equal(o.Results, p.Results) && o.Rare == p.Rare
		}) {
			return list
		}
		return append(list, o)
	}
	for _, end := range w.endings {
		all = add(all, end.outcome)
	}
	slices.SortFunc(w.lateUses, func(a, b lateUse) int { return cmp.Or(a.Slice-b.Slice, a.Reader-b.Reader) })
	merged := &summary{Carried: w.carried, LateUses: w.lateUses}
	for _, original := range all {
		o := original.clone()
		for _, other := range all {
			if distinct(original.Results, other.Results) {
				continue
			}
			for i, e := range other.Effects {
				if mine := &o.Effects[i]; !e.Absent && !mine.Absent {
					mine.Moves, mine.Vague = mine.Moves && e.Moves, mine.Vague || e.Vague
					mine.Wrapped = mine.Wrapped || e.Wrapped
					mine.Lost = mine.Lost || e.Lost || e.Change != mine.Change
					if mine.KeptBy != e.KeptBy {
						mine.KeptBy = keeper{}
					}
				}
			}
			for i, r := range other.Results {
				mine := &o.Results[i]
				if r == (result{Is: r.Is}) && w.lendsByChance(mine.LentBy) || *mine == (result{Is: mine.Is}) && w.lendsByChance(r.LentBy) {
					if mine.Is != isNil {
						mine.LentBy = max(mine.LentBy, r.LentBy)
					}
				} else if r.Is != isNil && (r.Owned != mine.Owned || r.Same != mine.Same || r.LentBy != mine.LentBy || r.Carries != mine.Carries) {
					o.blur(i)
				}
			}
		}
		merged.Outcomes = add(merged.Outcomes, o)
	}
	if len(merged.Outcomes) == 0 {
		return nil
	}
	merged.agreeOnCarried()
	all, merged.Outcomes = merged.Outcomes, nil
	for _, o := range all {
		merged.Outcomes = add(merged.Outcomes, o)
	}
	const maxOutcomes = 16
	if len(merged.Outcomes) > maxOutcomes {
		return nil
	}
	return merged
}

// lendsByChance reports whether an argument is a reader, and the caller has no say in whether a result is its loan or a copy. The
// caller must then take it for a loan.
func (w *walker) lendsByChance(argument int) bool {
	inputs := w.inputs()
	switch {
	case argument == 0 || slices.ContainsFunc(w.endings, func(e exit) bool { return e.told }):
		return false
	case argument > len(inputs):
		return w.carried[argument-len(inputs)-1].Kind == reader
	}
	return w.kindOf(inputs[argument-1].Type()) == reader
}

// blur forgets whose a result is.
func (o *outcome) blur(i int) {
	if same := o.Results[i].Same; same > 0 {
		o.Effects[same-1].Lost = true
	}
	o.Results[i].Carries.each(func(_ string, _ kind, argument int) {
		if argument > 0 {
			o.Effects[argument-1].Lost = true
		}
	})
	o.Results[i] = result{Is: o.Results[i].Is}
}

// distinct reports whether some result is sure to differ.
func distinct(a, b []result) bool {
	for i := range a {
		x, y := a[i].Is, b[i].Is
		if x == "" && (a[i].Owned != untracked || a[i].Carries != "") {
			x = notNil
		}
		if y == "" && (b[i].Owned != untracked || b[i].Carries != "") {
			y = notNil
		}
		if x != "" && y != "" && x != y && (x != notNil && y != notNil || x == isNil || y == isNil) {
			return true
		}
	}
	return false
}

// effectOn returns what happens to an argument, if that is always the same.
func (s *summary) effectOn(i int) (e effect, certain bool) {
	if s == nil {
		return e, false
	}
	for _, o := range s.Outcomes {
		switch {
		case i >= len(o.Effects):
			return e, false
		case o.Effects[i].Absent:
		case certain && o.Effects[i].Change != e.Change:
			return e, false
		default:
			next := o.Effects[i]
			next.Vague, next.Lost = next.Vague || e.Vague, next.Lost || e.Lost
			e, certain = next, true
		}
	}
	return e, certain
}

// passesOn reports whether a function, such as must, always returns its first argument.
func (s *summary) passesOn() bool {
	return !slices.ContainsFunc(s.Outcomes, func(o outcome) bool { return len(o.Results) != 1 || o.Results[0].Same != 1 })
}

// relevantTo returns the outcomes that a call can have. If they differ in nothing that is followed, it
// returns one that stands for all.
func (s *summary) relevantTo(st *state, args []sym) (all []outcome) {
	matters := false
	for _, o := range s.Outcomes {
		possible := true
		for i, e := range o.Effects {
			_, isObject := st.objects[args[i]]
			possible = possible && (!e.Absent || !isObject)
			matters = matters || isObject && e != s.Outcomes[0].Effects[i]
		}
		matters = matters || slices.ContainsFunc(o.Results, func(r result) bool { return r != result{Is: r.Is} })
		if possible {
			all = append(all, o)
		}
	}
	if len(all) == 0 {
		all = s.Outcomes
	}
	if matters || len(all) == 1 {
		return all
	}
	return []outcome{{Effects: all[0].Effects, Results: make([]result, len(all[0].Results))}}
}
