package ownership

import (
	"go/token"
	"maps"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"
)

// apply makes a call go one way, and reports whether it can.
func (w *walker) apply(s *state, c call, method string, o outcome, all *summary) bool {
	_, deferred := c.instr.(*ssa.Defer)
	v, actual := c.instr.Value(), len(c.args)-len(all.Carried)
	for i, x := range c.args {
		if e := o.Effects[i]; e.Change >= 0 && !e.Lost && method != "SizeOf" && (i > 0 || !among(method, "RefCnt String")) && (i < actual || e.Used) {
			w.use(s, x, c.instr.Pos())
		}
		if e := o.Effects[i]; e.Pooled && e.Change < 0 && !e.Lost && method != "TryPut" && i < actual {
			w.put(s, x, operands(c.instr.Common())[i], c.instr.Pos())
		}
	}
	var private map[sym]bool // as it is before the call
	if slices.ContainsFunc(o.Effects, func(e effect) bool { return e.KeptBy.Carrier > 0 }) {
		private = maps.Clone(s.private)
	}
	for i, x := range c.args {
		if slices.ContainsFunc(all.Carried, func(a carriedArgument) bool { return a.Carrier == i }) {
			w.passCarrier(s, c, i, o, all)
			continue
		}
		at := site{c.instr.Pos(), deferred, i >= actual || isField(operands(c.instr.Common())[i])}
		w.affect(s, x, o.Effects[i], method, at)
		if _, certain := all.effectOn(i); certain || o.Effects[i].Lost {
			continue
		}
		// The results say whether it was consumed.
		s.update(x, func(object *object) {
			if object.unchecked, object.rare = o.Effects[i].Change >= 0 && !o.declines(), o.Rare; v != nil {
				object.err = w.resultOf(s, v, len(o.Results)-1)
			}
		})
	}
	for i, x := range c.args {
		if k := o.Effects[i].KeptBy; k.Carrier > 0 && s.objects[x].kind == buffer {
			w.keep(s, c, x, k, private[base(c.args[k.Carrier-1])])
		}
	}
	for i, r := range o.Results {
		if v != nil && !w.produce(s, c, method, i, r) {
			return false
		}
	}
	return true
}

func isField(v ssa.Value) bool {
	load, ok := v.(*ssa.UnOp)
	if !ok {
		return false
	}
	switch load.X.(type) {
	case *ssa.FieldAddr, *ssa.IndexAddr, *ssa.Global, *ssa.FreeVar:
		return true
	}
	return false
}

func (w *walker) affect(s *state, x sym, e effect, method string, at site) {
	_, isObject := s.objects[x]
	if e.Pooled {
		s.update(x, func(o *object) { o.kind = pooledSlice })
	}
	if k := s.objects[x].kind; e.Wrapped && k == opaque {
		s.update(x, func(o *object) { o.wrapped = true })
	} else if e.Wrapped && k != buffer {
		e.Vague = true
	}
	if e.Vague || e.Lost || !isObject && method == "" && s.loans[x].lender == "" {
		w.escape(s, x)
	}
	if e.Lost {
		s.lose(x)
		return
	}
	if e.Moves && isObject {
		w.move(s, x, method, at)
	}
	if method == "" {
		s.update(x, func(o *object) {
			o.vague = o.vague || o.kind == writer || (o.kind == reader || o.kind == framer) && e.Moves
			o.secondAt = token.NoPos // the callee may have given back what was read ahead
		})
	}
	for range e.Change {
		w.retains = true
		w.retain(s, x)
		s.update(x, func(o *object) { o.retained = o.retained || method == "Retain" })
	}
	if e.Change < 0 {
		w.drop(s, x, e.End, at)
	}
}

func (w *walker) resultOf(s *state, v *ssa.Call, i int) sym {
	if v.Call.Signature().Results().Len() == 1 {
		return s.sym(v)
	}
	return resultSym(v, i)
}

// produce makes a call's result i, and reports whether it can be so.
func (w *walker) produce(s *state, c call, method string, i int, r result) bool {
	v := c.instr.Value()
	x, pos := w.resultOf(s, v, i), v.Pos()
	switch {
	case r.Same > 0 && x == nameOf(v):
		s.values[v] = c.args[r.Same-1]
	case r.Same > 0:
		s.memory[x+"="] = cell{value: c.args[r.Same-1]}
	case r.Owned != untracked:
		o := object{kind: r.Owned, name: w.variable(pos, i, ""), count: 1, origin: pos, clean: hasPrefix(method, "NewWriter"), lost: w.countsByLoop(v)}
		o.dropIn = nameIn(isDropIn, v.Call.Signature().Results().At(i).Type()) != ""
		if o.kind == reader || o.kind == framer { // it need not be closed, so only its loans are followed
			o.origin = token.NoPos
		}
		if v.Call.Signature().Results().Len() > 1 {
			o.err = lastResult(v)
		}
		if strings.Contains(method, "Buffer") && method != "CompositeBuffer" { // its maker chose the capacity
			if o.room = enoughRoom; strings.HasPrefix(c.args[len(c.args)-1], "=") {
				o.room = someRoom
			}
		}
		s.objects[x] = o
		s.assume(comparison(token.EQL, x, isNil), false, 0)
	case r.Carries != "":
		w.unload(s, c, x, r.Carries)
	case r.LentBy > 0:
		w.derive(s, x, c.args[r.LentBy-1], pos)
		if lender, ok := s.objects[s.lenderOf(c.args[r.LentBy-1])]; ok && !lender.lost {
			s.loans[x] = loan{name: w.variable(pos, i, "this"), lender: s.lenderOf(c.args[r.LentBy-1]), lenderName: lender.title(), peeked: method == "Peek" || method == ""}
		}
	case r.Reads > 0:
		s.objects[x], s.private[base(x)] = object{kind: framer, name: w.variable(pos, i, ""), count: 1}, true
		s.memory[x+".reader"] = cell{value: c.args[r.Reads-1]}
	case w.kindOf(v.Call.Signature().Results().At(i).Type()) != untracked && r.Is != isNil && !slices.ContainsFunc(c.args, func(y sym) bool { return s.objects[y].kind != untracked }) && method == "":
		s.objects[x] = object{kind: w.kindOf(v.Call.Signature().Results().At(i).Type()), name: w.variable(pos, i, ""), count: 1, lost: w.countsByLoop(v)}
	}
	if r.Is == "" {
		return true
	}
	delete(s.facts, x)
	f := s.fact(x)
	possible := f.equal(strings.TrimPrefix(r.Is, "!"), r.Is != notNil)
	s.facts[x] = f
	return possible
}
