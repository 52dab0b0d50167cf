package ownership

import (
	"go/constant"
	"go/token"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"
)

// put comes before a call that gives a pool the slice x, whose value is v. From here on it is followed, wherever it came from.
func (w *walker) put(s *state, x sym, v ssa.Value, pos token.Pos) {
	if _, followed := s.objects[x]; !followed && s.loans[x].lender == "" && !strings.HasPrefix(x, "=") {
		s.objects[x] = object{kind: pooledSlice, name: w.variable(v.Pos(), 0, ""), count: 1}
	}
	for _, step := range ancestry(v) {
		switch step := step.(type) {
		case *ssa.Slice:
			if low, fixed := fixedInt(step.Low); step.Low != nil && (!fixed || low > 0) {
				w.report(pos, "line %d has cut the start off this slice, so the pool will not know it; put back the whole", w.line(step.Pos()))
			}
		case *ssa.Call:
			if isBuiltin(step, "append") && w.mayOutgrow(step) {
				w.report(pos, "the append on line %d may have moved this slice out of the pool; use Resize", w.line(step.Pos()))
			}
		}
	}
}

// ancestry returns v, and the values that it may have been made from by slicing and appending.
func ancestry(v ssa.Value) []ssa.Value {
	all := []ssa.Value{v}
	for i := 0; i < len(all); i++ {
		var parents []ssa.Value
		switch v := all[i].(type) {
		case *ssa.Slice:
			parents = []ssa.Value{v.X}
		case *ssa.Phi:
			parents = v.Edges
		case *ssa.Call:
			if isBuiltin(v, "append") {
				parents = v.Call.Args[:1]
			}
		}
		for _, parent := range parents {
			if !slices.Contains(all, parent) {
				all = append(all, parent)
			}
		}
	}
	return all
}

// mayOutgrow reports whether nothing makes sure that an append fits. That is so if it goes past the length that was asked of Get, or
// adds any amount to a slice of a fixed size, in a function that checks no limit.
func (w *walker) mayOutgrow(add *ssa.Call) bool {
	for instr := range instructions(w.fn) {
		if isBuiltin(instr, "cap") || checksALimit(instr) {
			return false
		}
	}
	var get *ssa.Call
	shortened := false
	for _, v := range ancestry(add) {
		switch v := v.(type) {
		case *ssa.Slice:
			shortened = true
		case *ssa.Extract:
			if c, ok := v.Tuple.(*ssa.Call); ok && len(c.Call.Args) > 0 && w.libraryName(c.Call.Args[0].Type()) == "SlicePool" && calleeOf(&c.Call) != nil && w.isLibrary(calleeOf(&c.Call).Pkg()) {
				get = c
			}
		}
	}
	if get == nil || !shortened {
		return get != nil
	}
	_, fixedSize := fixedInt(get.Call.Args[len(get.Call.Args)-1])
	return fixedSize && (!hasFixedLength(add.Call.Args[1]) || w.together(add.Block(), add.Block()) && !w.together(get.Block(), add.Block()))
}

func checksALimit(instr ssa.Instruction) bool {
	test, ok := instr.(*ssa.BinOp)
	if !ok || !slices.Contains([]token.Token{token.LSS, token.LEQ, token.GTR, token.GEQ}, test.Op) {
		return false
	}
	x, _ := fixedInt(test.X)
	y, _ := fixedInt(test.Y)
	return max(x, y) > 1
}

func hasFixedLength(v ssa.Value) bool {
	if part, ok := v.(*ssa.Slice); ok {
		_, ofArray := part.X.Type().Underlying().(*types.Pointer)
		_, fixed := fixedInt(part.High)
		return ofArray || fixed
	}
	_, is := v.(*ssa.Const)
	return is
}

func fixedInt(v ssa.Value) (n int64, fixed bool) {
	if c, ok := v.(*ssa.Const); ok && c.Value != nil && c.Value.Kind() == constant.Int {
		return constant.Int64Val(c.Value)
	}
	return 0, false
}

// isCompared reports whether an address is compared with another, which is how a program asks whether a slice has moved.
func isCompared(address ssa.Value) bool {
	return slices.ContainsFunc(*address.Referrers(), func(user ssa.Instruction) bool {
		_, is := user.(*ssa.BinOp)
		return is
	})
}

// isTakenAsPointer reports whether the address of a byte is kept or converted, so that the slice may be put back by way of it.
func isTakenAsPointer(address *ssa.IndexAddr) bool {
	return slices.ContainsFunc(*address.Referrers(), func(user ssa.Instruction) bool {
		switch user := user.(type) {
		case *ssa.UnOp:
			return false
		case *ssa.Store:
			return user.Val == ssa.Value(address)
		}
		return !isBuiltin(user, "String Slice") // unsafeCall follows these
	})
}
