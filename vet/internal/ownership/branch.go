package ownership

import (
	"go/ast"
	"go/token"
	"go/types"

	"golang.org/x/tools/go/cfg"
	"golang.org/x/tools/go/types/typeutil"
)

// An outcome is what a branch shows about an allocation.
type outcome int

const (
	untested outcome = iota
	succeeded
	failed
	unclear // its error is tested in a way that we cannot read
)

// branch returns the state on one way out of a block. Where the allocation has failed there
// is no buffer to release.
func (t *tracker) branch(s state, b *cfg.Block, taken bool) state {
	if s.err == nil || len(b.Succs) != 2 || len(b.Nodes) == 0 {
		return s
	}
	cond, ok := b.Nodes[len(b.Nodes)-1].(ast.Expr)
	if !ok {
		return s
	}
	if clause, ok := t.parents[cond].(*ast.CaseClause); ok {
		if sw, ok := t.parents[t.parents[clause]].(*ast.SwitchStmt); ok && sw.Tag != nil {
			cond = &ast.BinaryExpr{X: sw.Tag, Op: token.EQL, Y: cond}
		}
	}
	switch t.outcome(s.err, cond, taken) {
	case succeeded:
		s.err = nil
	case failed, unclear:
		s.err, s.owed = nil, token.NoPos
	case untested:
	}
	return s
}

// outcome returns what it shows that cond has the given value.
func (t *tracker) outcome(err types.Object, cond ast.Expr, value bool) outcome {
	switch e := ast.Unparen(cond).(type) {
	case *ast.UnaryExpr:
		if e.Op == token.NOT {
			return t.outcome(err, e.X, !value)
		}
	case *ast.BinaryExpr:
		if e.Op == token.LAND || e.Op == token.LOR {
			x, y := t.outcome(err, e.X, value), t.outcome(err, e.Y, value)
			if value == (e.Op == token.LAND) || x == unclear || y == unclear { // both hold
				return max(x, y)
			}
			return min(x, y) // one holds, and we do not know which
		}
		for _, pair := range [][2]ast.Expr{{e.X, e.Y}, {e.Y, e.X}} {
			if t.object(pair[0]) == err {
				return compared(t.TypesInfo.Types[pair[1]].IsNil(), value == (e.Op == token.EQL))
			}
		}
	case *ast.CallExpr:
		if fn := typeutil.StaticCallee(t.TypesInfo, e); fn != nil && fn.FullName() == "errors.Is" && t.object(e.Args[0]) == err {
			return compared(false, value)
		}
	}
	for n := range ast.Preorder(cond) {
		if id, ok := n.(*ast.Ident); ok && t.object(id) == err {
			return unclear
		}
	}
	return untested
}

// compared returns what it shows that the error is, or is not, equal to nil or to another error.
func compared(withNil, equal bool) outcome {
	switch {
	case withNil && equal:
		return succeeded
	case withNil || equal:
		return failed
	}
	return untested
}
