package ownership

import (
	"go/types"
	"maps"
	"slices"

	"golang.org/x/tools/go/ssa"
)

// flow is what is known of a function's graph, whichever path is taken.
type flow struct {
	live    []map[ssa.Value]bool // by block, after its φ-nodes
	reaches [][]bool             // by block and block, in one step or more
}

func newFlow(fn *ssa.Function) flow {
	f := flow{make([]map[ssa.Value]bool, len(fn.Blocks)), make([][]bool, len(fn.Blocks))}
	for i, b := range fn.Blocks {
		f.reaches[i] = make([]bool, len(fn.Blocks))
		for todo := slices.Clone(b.Succs); len(todo) > 0; todo = todo[1:] {
			if next := todo[0]; !f.reaches[i][next.Index] {
				f.reaches[i][next.Index] = true
				todo = append(todo, next.Succs...)
			}
		}
	}
	for changed := true; changed; {
		changed = false
		for i, b := range slices.Backward(fn.Blocks) {
			live := f.liveIn(b)
			changed = changed || len(live) != len(f.live[i])
			f.live[i] = live
		}
	}
	return f
}

func (f flow) liveIn(b *ssa.BasicBlock) map[ssa.Value]bool {
	live := make(map[ssa.Value]bool)
	for _, next := range b.Succs {
		after := maps.Clone(f.live[next.Index])
		for _, phi := range phis(next) {
			delete(after, phi)
		}
		maps.Copy(live, after)
		for _, phi := range phis(next) {
			live[phi.Edges[slices.Index(next.Preds, b)]] = true
		}
	}
	for _, instr := range slices.Backward(b.Instrs[len(phis(b)):]) {
		if v, ok := instr.(ssa.Value); ok {
			delete(live, v)
		}
		for _, operand := range instr.Operands(nil) {
			if *operand != nil {
				live[*operand] = true
			}
		}
		if call, ok := instr.(ssa.CallInstruction); ok {
			for _, operand := range operands(call.Common()) { // a closure's variables too
				live[operand] = true
			}
		}
	}
	return live
}

func phis(b *ssa.BasicBlock) (all []*ssa.Phi) {
	for _, instr := range b.Instrs {
		phi, ok := instr.(*ssa.Phi)
		if !ok {
			break
		}
		all = append(all, phi)
	}
	return all
}

// together reports whether two blocks are in one loop.
func (f flow) together(a, b *ssa.BasicBlock) bool {
	return f.reaches[a.Index][b.Index] && f.reaches[b.Index][a.Index]
}

// countsByLoop reports whether v's references depend on how often a loop runs: because the loop does
// nothing with it but retain it, or because a test of the loop's counter decides what happens to it.
func (f flow) countsByLoop(v ssa.Value) bool {
	users := *v.Referrers()
	for i := 0; i < len(users); i++ { // and the users of its other names
		switch alias := users[i].(type) {
		case *ssa.Extract, *ssa.MakeInterface:
			users = append(slices.Clip(users), *alias.(ssa.Value).Referrers()...)
		}
	}
	for _, user := range users {
		b := user.Block()
		if instr, ok := v.(ssa.Instruction); ok && f.together(instr.Block(), b) {
			continue
		}
		name := ""
		if c, ok := user.(ssa.CallInstruction); ok && calleeOf(c.Common()) != nil {
			name = calleeOf(c.Common()).Name()
		}
		alone := !slices.ContainsFunc(users, func(other ssa.Instruction) bool { return other != user && f.together(other.Block(), b) })
		if name == "Retain" && f.together(b, b) && alone {
			return true
		}
		if _, sends := user.(*ssa.Send); (sends || hasPrefix(name, "Retain Release Append")) && f.underCounter(b) {
			return true
		}
	}
	return false
}

// underCounter reports whether a block is reached by an inner test of a loop's counter.
func (f flow) underCounter(b *ssa.BasicBlock) bool {
	for ; b.Idom() != nil; b = b.Idom() {
		above := b.Idom()
		branch, ok := above.Instrs[len(above.Instrs)-1].(*ssa.If)
		if ok && len(b.Preds) == 1 && !hasPrefix(above.Comment, "for.loop rangeindex.loop") && !hasPrefix(b.Comment, "rangeint") && f.counts(branch.Cond) {
			return true
		}
	}
	return false
}

func (f flow) counts(v ssa.Value) bool {
	switch v := v.(type) {
	case *ssa.BinOp:
		return f.counts(v.X) || f.counts(v.Y)
	case *ssa.Phi:
		basic, ok := v.Type().Underlying().(*types.Basic)
		return ok && basic.Info()&types.IsInteger != 0 && f.together(v.Block(), v.Block())
	}
	return false
}

// fieldName returns that of a field of t, or of what t points to.
func fieldName(t types.Type, i int) string {
	if p, ok := t.Underlying().(*types.Pointer); ok {
		t = p.Elem()
	}
	if s, ok := t.Underlying().(*types.Struct); ok {
		return s.Field(i).Name()
	}
	return "field"
}
