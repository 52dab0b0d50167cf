package ownership

import (
	"go/token"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"
)

// This file follows a loan into the values that keep pointing at its memory without being slices: what package unsafe
// makes of it, and closures.

// alias makes to a loan, if from is one or is a slice that is itself an object.
func (w *walker) alias(s *state, to, from sym, pos token.Pos) {
	if o := s.objects[from]; !o.lost && (o.kind == pooledSlice || o.kind == opaque) {
		s.loans[to] = loan{name: w.variable(pos, 0, "this"), lender: from, lenderName: o.title()}
	}
	w.derive(s, to, from, pos)
}

// unsafeCall applies one of the functions of package unsafe that turn slices, strings and pointers into each other.
func (w *walker) unsafeCall(s *state, c call) {
	v, from := c.instr.Value(), c.args[0]
	if _, element := c.instr.Common().Args[0].(*ssa.IndexAddr); element && strings.HasSuffix(from, "]") {
		from = from[:strings.LastIndexByte(from, '[')]
	}
	if isCompared(v) {
		s.lose(from)
	}
	w.useLoan(s, from, v.Pos())
	w.alias(s, nameOf(v), from, v.Pos())
	if v.Call.Value.Name() != "String" && !slices.ContainsFunc(*v.Referrers(), makesString) {
		w.escape(s, from) // a pooled slice could be put back by way of the result
	}
}

// cutString passes a loan on to what a function such as strings.TrimSpace cuts from it. A list of parts counts only
// if it is returned at once, since the function could otherwise replace each part with a copy.
func (w *walker) cutString(s *state, c call, fn *types.Func) {
	v := c.instr.Value()
	if v == nil || fn == nil || !hasPrefix(fn.FullName(), "strings.Trim strings.Cut strings.Split strings.Fields") || s.loans[c.args[0]].lender == "" {
		return
	}
	delete(s.values, v) // a loan needs a name of its own, and not the one from nameResult
	for i := range fn.Signature().Results().Len() {
		t := fn.Signature().Results().At(i).Type()
		if _, list := t.(*types.Slice); isString(t) || list && len(*v.Referrers()) == 1 && isResult((*v.Referrers())[0]) {
			w.derive(s, resultSym(v, i), c.args[0], v.Pos())
		}
	}
}

// isResult reports whether an instruction returns a value, or stores it in an unnamed result while deferred calls run.
func isResult(instr ssa.Instruction) bool {
	if store, ok := instr.(*ssa.Store); ok {
		variable, ok := store.Addr.(*ssa.Alloc)
		return ok && variable.Comment == ""
	}
	_, returns := instr.(*ssa.Return)
	return returns
}

func makesString(user ssa.Instruction) bool { return isBuiltin(user, "String") }

func isBuiltin(instr ssa.Instruction, names string) bool {
	c, ok := instr.(ssa.CallInstruction)
	if !ok {
		return false
	}
	builtin, ok := c.Common().Value.(*ssa.Builtin)
	return ok && among(builtin.Name(), names)
}

// keepInClosure makes a closure a loan, if it reads one from a variable that is never assigned again.
func (w *walker) keepInClosure(s *state, v *ssa.MakeClosure) {
	for i, binding := range v.Bindings {
		free, held := v.Fn.(*ssa.Function).FreeVars[i], s.memory[s.sym(binding)].value
		if _, local := binding.(*ssa.Alloc); local && !s.loans[held].wrapper && !writes(free) && storesTo(binding) == 1 && readsBytes(free) {
			w.derive(s, nameOf(v), held, v.Pos())
		}
	}
}

func storesTo(address ssa.Value) (n int) {
	for _, user := range *address.Referrers() {
		switch user := user.(type) {
		case *ssa.Store:
			n++
		case *ssa.MakeClosure:
			if writes(user.Fn.(*ssa.Function).FreeVars[slices.Index(user.Bindings, address)]) {
				n++
			}
		}
	}
	return n
}

// readsBytes reports whether a closure does more with a variable than take its length.
func readsBytes(v *ssa.FreeVar) bool {
	return slices.ContainsFunc(*v.Referrers(), func(load ssa.Instruction) bool {
		return slices.ContainsFunc(*load.(ssa.Value).Referrers(), func(user ssa.Instruction) bool { return !isBuiltin(user, "len cap") })
	})
}
