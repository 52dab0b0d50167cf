package ownership

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/cfg"
)

// A state is what is known of the variable at one point of one path. The zero state suits a
// buffer from elsewhere: one reference, which need not be released here.
type state struct {
	extra    int       // references taken by Retain
	deferred int       // releases that wait for the function to return
	deferPos token.Pos // of the last of those
	released token.Pos // where the last reference went, if it has
	unknown  bool      // the count is beyond us until the next assignment

	owed token.Pos    // where it was allocated, while this function must release it
	err  types.Object // that allocation's error, until it has been tested

	// These are sets of slice variables; see tracker.bit.
	attached uint64 // pointing into the buffer
	dangling uint64 // pointing into a released one
}

// maxCount bounds the counts in a state, so that a loop has finitely many.
const maxCount = 3

// A tracker follows one buffer variable.
type tracker struct {
	*function
	v      *types.Var
	slices []types.Object
	seen   map[visit]bool
}

type visit struct {
	block *cfg.Block
	state state
}

func newTracker(f *function, v *types.Var) *tracker {
	return &tracker{function: f, v: v, seen: make(map[visit]bool)}
}

func (t *tracker) walk(b *cfg.Block, s state) {
	const maxVisits = 1 << 16 // a function with more is not worth the wait
	if t.seen[visit{b, s}] || len(t.seen) > maxVisits {
		return
	}
	t.seen[visit{b, s}] = true
	if loop, ok := b.Stmt.(*ast.RangeStmt); ok && b.Kind == cfg.KindRangeBody {
		t.assign(&s, loop.Key, nil)
		t.assign(&s, loop.Value, nil)
	}
	for _, n := range b.Nodes {
		t.step(&s, n)
	}
	if ret := b.Return(); ret != nil {
		t.leave(s, ret)
	}
	for i, next := range b.Succs {
		t.walk(next, t.branch(s, b, i == 0))
	}
}

// step applies one statement or expression: first what it reads, then what it assigns.
func (t *tracker) step(s *state, n ast.Node) {
	if e, ok := n.(ast.Expr); ok && t.isTarget(e) {
		t.assign(s, e, nil) // the variable of a range or a select case
		return
	}
	for inner := range ast.Preorder(n) {
		// Names inside a closure are not in parents.
		if id, ok := inner.(*ast.Ident); ok && t.parents[id] != nil && !t.isTarget(id) {
			if obj := t.object(id); obj == t.v {
				t.use(s, id)
			} else if s.dangling&t.bit(obj, false) != 0 && !t.isMeasured(id) {
				t.report(id.Pos(), "%s is a slice of %s, which has been released", id.Name, t.v.Name())
			}
		}
	}
	left, right := sides(n)
	for i, target := range left {
		var value ast.Expr
		if i < len(right) {
			value = right[i]
		}
		t.assign(s, target, value)
	}
	for _, value := range right {
		if call, ok := value.(*ast.CallExpr); ok && allocates(t.TypesInfo, call) {
			if first, second := t.assigned(call); t.object(first) == t.v && !t.isResult() {
				s.owed, s.err = call.Pos(), t.object(second)
			}
		}
	}
}

func (t *tracker) isTarget(e ast.Expr) bool {
	if loop, ok := t.parents[e].(*ast.RangeStmt); ok {
		return e != loop.X
	}
	left, _ := sides(t.parents[e])
	return slices.Contains(left, e)
}

// isResult reports whether the variable is a named result, which the caller gets.
func (t *tracker) isResult() bool {
	r := t.signature.Results
	return r != nil && r.Pos() <= t.v.Pos() && t.v.Pos() < r.End()
}

func (t *tracker) assign(s *state, target, value ast.Expr) {
	switch obj := t.object(target); obj {
	case nil:
	case t.v:
		t.settle(*s, "it is assigned again on line", target.Pos())
		*s = state{dangling: s.dangling}
	case s.err:
		s.err = nil
	default:
		attached := t.isSlice(*s, value) && !t.shared[obj]
		bit := t.bit(obj, attached)
		s.attached, s.dangling = s.attached&^bit, s.dangling&^bit
		if attached {
			s.attached |= bit
		}
	}
}

// use applies one mention of the variable.
func (t *tracker) use(s *state, id *ast.Ident) {
	method, call := t.methodCall(id)
	parent := t.parents[id]
	argumentOf, _ := parent.(*ast.CallExpr)
	_, compared := parent.(*ast.BinaryExpr)
	switch {
	case method == "RefCnt" || compared:
		if t.inCondition(id) { // the code keeps track in a way of its own
			*s = state{unknown: true}
		}
	case method == "String" || argumentOf != nil && prints(t.TypesInfo, argumentOf):
	case method == "Release" || method == "ReleaseTo":
		t.release(s, call)
	case s.released.IsValid():
		t.report(id.Pos(), "%s is used after its release on line %d", id.Name, t.line(s.released))
	case method == "Retain" && s.extra < maxCount:
		s.extra++
	case method == "AppendTo" || argumentOf != nil && !borrows(t.TypesInfo, argumentOf):
		s.owed = token.NoPos // handed over, or only lent
	case method == "Retain" || call == nil && argumentOf == nil:
		// It is returned, stored or sent, and another name may now change the count.
		if _, returned := parent.(*ast.ReturnStmt); returned && s.deferred > s.extra {
			t.report(id.Pos(), "%s is returned, but the deferred call on line %d releases it", id.Name, t.line(s.deferPos))
		}
		if target, _ := t.assigned(id); target == nil || types.ExprString(target) != "_" {
			*s = state{unknown: true}
		}
	}
}

func (t *tracker) release(s *state, call *ast.CallExpr) {
	_, deferred := t.parents[call].(*ast.DeferStmt)
	_, spawned := t.parents[call].(*ast.GoStmt)
	switch {
	case s.unknown:
	case s.released.IsValid():
		t.report(call.Pos(), "%s is released again, after line %d", t.v.Name(), t.line(s.released))
	case deferred && s.deferred < maxCount:
		s.deferred, s.deferPos = s.deferred+1, call.Pos()
	case deferred || spawned || t.inCondition(call):
		*s = state{unknown: true}
	case s.extra > 0:
		s.extra--
	default:
		s.released, s.dangling, s.attached = call.Pos(), s.dangling|s.attached, 0
	}
}

// leave checks a return.
func (t *tracker) leave(s state, ret *ast.ReturnStmt) {
	t.settle(s, "the function returns on line", ret.Pos())
	for _, result := range ret.Results {
		if s.deferred > s.extra && t.isSlice(s, result) {
			t.report(result.Pos(), "a slice of %s is returned, but the deferred call on line %d releases it", t.v.Name(), t.line(s.deferPos))
		}
	}
}

// settle checks the count where the variable's value ends.
func (t *tracker) settle(s state, event string, pos token.Pos) {
	left := 1 + s.extra - s.deferred
	if s.released.IsValid() {
		left--
	}
	switch {
	case left > 0 && s.owed.IsValid():
		t.report(s.owed, "%s is not released when %s %d", t.v.Name(), event, t.line(pos))
	case left < 0:
		t.report(s.deferPos, "this deferred call releases %s a second time", t.v.Name())
	}
}

// methodCall returns the method that is called on e, if one is.
func (t *tracker) methodCall(e ast.Expr) (string, *ast.CallExpr) {
	if sel, ok := t.parents[e].(*ast.SelectorExpr); ok {
		if call, ok := t.parents[sel].(*ast.CallExpr); ok && call.Fun == sel {
			return sel.Sel.Name, call
		}
	}
	return "", nil
}

// inCondition reports whether e helps to decide a branch.
func (t *tracker) inCondition(e ast.Node) bool {
	for {
		switch e = t.parents[e]; e.(type) {
		case *ast.IfStmt, *ast.ForStmt, *ast.SwitchStmt, *ast.CaseClause:
			return true
		case ast.Stmt, nil:
			return false
		}
	}
}

// isSlice reports whether e points into the buffer.
func (t *tracker) isSlice(s state, e ast.Expr) bool {
	switch e := ast.Unparen(e).(type) {
	case *ast.SliceExpr:
		return t.isSlice(s, e.X)
	case *ast.CallExpr:
		sel, ok := e.Fun.(*ast.SelectorExpr)
		return ok && t.object(sel.X) == t.v && slices.Contains(slicing, sel.Sel.Name)
	}
	return s.attached&t.bit(t.object(e), false) != 0
}

// isMeasured reports whether only the length of a slice is asked for.
func (t *tracker) isMeasured(id *ast.Ident) bool {
	call, ok := t.parents[id].(*ast.CallExpr)
	return ok && (t.object(call.Fun) == types.Universe.Lookup("len") || t.object(call.Fun) == types.Universe.Lookup("cap"))
}

// bit returns a slice variable's place in a set, or 0. With add it finds it a place.
func (t *tracker) bit(obj types.Object, add bool) uint64 {
	i := slices.Index(t.slices, obj)
	if i < 0 && !add {
		return 0
	}
	if i < 0 {
		i, t.slices = len(t.slices), append(t.slices, obj)
	}
	return 1 << i
}
