// Package ownership is the analyzer behind the vet command.
//
// It follows one local variable at a time along every path through its function. Whatever
// it cannot follow, such as a variable that a closure captures, it leaves alone: a missed
// mistake is still caught at run time, but a false report gets the tool turned off.
package ownership

import (
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/analysis/passes/ctrlflow"
	"golang.org/x/tools/go/cfg"
)

// Analyzer checks the ownership of buffers.
var Analyzer = &analysis.Analyzer{
	Name:     "bytebuf",
	Doc:      "check that bufsmith buffers are released exactly once and not used afterwards",
	Requires: []*analysis.Analyzer{ctrlflow.Analyzer},
	Run:      run,
}

func run(pass *analysis.Pass) (any, error) {
	graphs := pass.ResultOf[ctrlflow.Analyzer].(*ctrlflow.CFGs)
	for _, file := range pass.Files {
		if ast.IsGenerated(file) {
			continue
		}
		for n := range ast.Preorder(file) {
			switch n := n.(type) {
			case *ast.FuncDecl:
				if n.Body != nil {
					newFunction(pass, n, n.Type, graphs.FuncDecl(n)).check()
				}
			case *ast.FuncLit:
				newFunction(pass, n, n.Type, graphs.FuncLit(n)).check()
			case *ast.StarExpr:
				checkCopy(pass, n)
			}
		}
	}
	return nil, nil
}

// checkCopy reports the one copy that vet's own check lets pass: that of a call's result.
func checkCopy(pass *analysis.Pass, e *ast.StarExpr) {
	if _, called := ast.Unparen(e.X).(*ast.CallExpr); !called {
		return
	}
	if t, ok := types.Unalias(pass.TypesInfo.TypeOf(e)).(*types.Named); ok && isLibrary(t.Obj().Pkg()) &&
		slices.Contains([]string{"Cache", "CompositeByteBuf", "Framer", "Receiver"}, t.Obj().Name()) {
		pass.Reportf(e.Pos(), "a %s must not be copied; keep the pointer", t.Obj().Name())
	}
}

// A function is what is known of one function, whichever variable is being followed.
type function struct {
	*analysis.Pass
	graph     *cfg.CFG
	signature *ast.FuncType
	parents   map[ast.Node]ast.Node
	buffers   []*types.Var
	shared    map[types.Object]bool // captured by a closure, or by its address
	reported  map[token.Pos]bool
}

func newFunction(pass *analysis.Pass, root ast.Node, signature *ast.FuncType, graph *cfg.CFG) *function {
	f := &function{
		Pass: pass, graph: graph, signature: signature,
		parents: make(map[ast.Node]ast.Node), shared: make(map[types.Object]bool), reported: make(map[token.Pos]bool),
	}
	ast.PreorderStack(root, nil, func(n ast.Node, stack []ast.Node) bool {
		if n == root {
			return true
		}
		f.parents[n] = stack[len(stack)-1]
		switch n := n.(type) {
		case *ast.FuncLit:
			for inner := range ast.Preorder(n) {
				if id, ok := inner.(*ast.Ident); ok {
					f.shared[f.object(id)] = true
				}
			}
			return false
		case *ast.UnaryExpr:
			if n.Op == token.AND {
				f.shared[f.object(n.X)] = true
			}
		case *ast.Ident:
			if v, ok := f.TypesInfo.Defs[n].(*types.Var); ok && !v.IsField() && n.Name != "_" && isBuffer(v.Type()) {
				f.buffers = append(f.buffers, v)
			}
		case *ast.CallExpr:
			f.checkDiscard(n)
		}
		return true
	})
	return f
}

func (f *function) check() {
	for _, v := range f.buffers {
		if !f.shared[v] {
			newTracker(f, v).walk(f.graph.Blocks[0], state{})
		}
	}
}

// checkDiscard reports a new buffer that is not even given a name.
func (f *function) checkDiscard(call *ast.CallExpr) {
	if !allocates(f.TypesInfo, call) {
		return
	}
	_, discarded := f.parents[call].(*ast.ExprStmt)
	if target, _ := f.assigned(call); target != nil {
		id, ok := target.(*ast.Ident)
		discarded = ok && id.Name == "_"
	}
	if discarded {
		f.report(call.Pos(), "this buffer is discarded, so it is never released")
	}
}

// assigned returns where the first and second result of e are stored, or nil.
func (f *function) assigned(e ast.Expr) (first, second ast.Expr) {
	left, right := sides(f.parents[e])
	for i := range right {
		switch {
		case right[i] != e:
		case len(left) > len(right):
			return left[0], left[1]
		default:
			return left[i], nil
		}
	}
	return nil, nil
}

// sides returns the two sides of an assignment or a variable declaration.
func sides(n ast.Node) (left, right []ast.Expr) {
	switch n := n.(type) {
	case *ast.AssignStmt:
		return n.Lhs, n.Rhs
	case *ast.ValueSpec:
		for _, name := range n.Names {
			left = append(left, name)
		}
		return left, n.Values
	}
	return nil, nil
}

// object returns what e names, or nil if it is not a name.
func (f *function) object(e ast.Expr) types.Object {
	if id, ok := ast.Unparen(e).(*ast.Ident); ok {
		return f.TypesInfo.ObjectOf(id)
	}
	return nil
}

func (f *function) line(pos token.Pos) int { return f.Fset.Position(pos).Line }

// report reports once for a position, however many paths lead there.
func (f *function) report(pos token.Pos, format string, args ...any) {
	if !f.reported[pos] {
		f.reported[pos] = true
		f.Report(analysis.Diagnostic{Pos: pos, Message: fmt.Sprintf(format, args...)})
	}
}
