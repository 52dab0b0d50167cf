package ownership

import (
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"maps"
	"slices"
	"strings"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/ssa"
)

// directive silences the reports on its line or, if it stands alone, on the next.
const directive = "//bytebuf:ignore"

// A reporter gathers one report for each position, however many paths lead there.
type reporter struct {
	pass     *analysis.Pass
	found    map[token.Pos]*analysis.Diagnostic
	leaks    map[token.Pos]kind
	assigned map[token.Pos]assignment // by the position that SSA gives the value
}

// An assignment is where the results of an expression go.
type assignment struct {
	value   ast.Expr
	targets []ast.Expr
	stack   []ast.Node // down to the statement
}

func newReporter(pass *analysis.Pass) reporter {
	r := reporter{pass, make(map[token.Pos]*analysis.Diagnostic), make(map[token.Pos]kind), make(map[token.Pos]assignment)}
	for _, file := range pass.Files {
		ast.PreorderStack(file, nil, func(n ast.Node, stack []ast.Node) bool {
			var left, right []ast.Expr
			switch n := n.(type) {
			case *ast.AssignStmt:
				left, right = n.Lhs, n.Rhs
			case *ast.ValueSpec:
				for _, name := range n.Names {
					left = append(left, name)
				}
				right = n.Values
			case *ast.RangeStmt:
				r.assigned[n.For] = assignment{targets: []ast.Expr{n.Key}}
			case *ast.ExprStmt:
				left, right = []ast.Expr{ast.NewIdent("_")}, []ast.Expr{n.X}
			}
			for i, value := range right {
				r.assigned[position(value)] = assignment{value, left[i:], append(slices.Clone(stack), n)}
			}
			return true
		})
	}
	return r
}

func position(e ast.Expr) token.Pos {
	switch e := ast.Unparen(e).(type) {
	case *ast.CallExpr:
		return e.Lparen
	case *ast.SliceExpr:
		return e.Lbrack
	default:
		return e.Pos()
	}
}

// variable returns what result i of the expression at pos is assigned to, or else otherwise.
func (r *reporter) variable(pos token.Pos, i int, otherwise string) string {
	if targets := r.assigned[pos].targets; i < len(targets) && targets[i] != nil {
		return types.ExprString(targets[i])
	}
	return otherwise
}

func (r *reporter) line(pos token.Pos) int { return r.pass.Fset.Position(pos).Line }

func (r *reporter) report(pos token.Pos, format string, args ...any) {
	if r.found[pos] == nil && pos.IsValid() {
		r.found[pos] = &analysis.Diagnostic{Pos: pos, Message: fmt.Sprintf(format, args...)}
	}
}

var words = map[kind]struct{ noun, done string }{
	buffer:      {"buffer", "released"},
	pooledSlice: {"slice", "put back"},
	closer:      {"value", "closed"},
	reader:      {"reader", "closed"},
	writer:      {"writer", "flushed or closed"},
	framer:      {"framer", "closed"},
}

func (o object) title() string {
	if o.name == "" || o.name == "_" {
		return "the " + words[o.kind].noun
	}
	return o.name
}

func (r *reporter) reportLeak(o object, event string, pos token.Pos) {
	if !pos.IsValid() {
		pos = o.origin
	}
	if o.late {
		r.report(o.origin, "after this case nobody receives the goroutine's buffer, so it is never released")
		return
	}
	if o.dropIn {
		r.report(o.origin, "%s is never flushed", o.title())
		return
	}
	if w := words[o.kind]; o.name == "_" {
		r.report(o.origin, "this %s is discarded, so it is never %s", w.noun, w.done)
	} else {
		r.report(o.origin, "%s is not %s when %s %d", o.title(), w.done, event, r.line(pos))
	}
	if !o.carried {
		r.leaks[o.origin] = o.kind
	}
}

// suggestDefers offers a fix for each leak of a function's that nothing in it disposes of.
func (r *reporter) suggestDefers(fn *ssa.Function, disposed map[token.Pos]bool) {
	for origin, k := range r.leaks {
		if syntax := fn.Syntax(); origin < syntax.Pos() || origin >= syntax.End() {
			continue
		}
		delete(r.leaks, origin)
		if text, after := deferFor(r.assigned[origin], k); !disposed[origin] && after != nil {
			// At the start of the next line, which leaves a comment on this one where it is.
			file := r.pass.Fset.File(origin)
			at, indent := file.LineStart(min(file.Line(after.End())+1, file.LineCount())), strings.Repeat("\t", file.Position(after.Pos()).Column-1)
			if at > after.End() && at < fn.Syntax().End() {
				r.found[origin].SuggestedFixes = []analysis.SuggestedFix{{
					Message:   "Add " + text,
					TextEdits: []analysis.TextEdit{{Pos: at, End: at, NewText: []byte(indent + text + "\n")}},
				}}
			}
		}
	}
}

// deferFor returns a statement that gives back what a assigns, and the one to put it after: the
// assignment, or the test of its error. That is nil if the case is not plain.
func deferFor(a assignment, k kind) (text string, after ast.Stmt) {
	if len(a.stack) < 2 {
		return "", nil
	}
	name, isName := a.targets[0].(*ast.Ident)
	statement, isAssignment := a.stack[len(a.stack)-1].(*ast.AssignStmt)
	block, inBlock := a.stack[len(a.stack)-2].(*ast.BlockStmt)
	if !isName || name.Name == "_" || !isAssignment || !inBlock || inLoop(a.stack) {
		return "", nil
	}
	after = statement
	if err, ok := a.targets[len(a.targets)-1].(*ast.Ident); ok && len(a.targets) > 1 && err.Name != "_" {
		rest := block.List[slices.Index(block.List, after)+1:]
		if len(rest) == 0 {
			return "", nil
		}
		check, ok := rest[0].(*ast.IfStmt)
		if !ok || check.Else != nil || types.ExprString(check.Cond) != err.Name+" != nil" {
			return "", nil
		}
		after = check
	}
	switch call, _ := a.value.(*ast.CallExpr); {
	case k == buffer:
		return "defer " + name.Name + ".Release()", after
	case k != pooledSlice:
		return "defer " + name.Name + ".Close()", after
	case call != nil:
		if get, ok := call.Fun.(*ast.SelectorExpr); ok && among(get.Sel.Name, "Get GetContext GetZeroed") {
			return "defer " + types.ExprString(get.X) + ".Put(" + name.Name + ")", after
		}
	}
	return "", nil
}

func inLoop(stack []ast.Node) bool {
	for _, n := range slices.Backward(stack) {
		switch n.(type) {
		case *ast.ForStmt, *ast.RangeStmt:
			return true
		case *ast.FuncLit:
			return false
		}
	}
	return false
}

// emit passes on the reports, except those in generated files and those that a comment silences.
func (r *reporter) emit() {
	for _, file := range r.pass.Files {
		silenced := r.silencedLines(file)
		for _, pos := range slices.Sorted(maps.Keys(r.found)) {
			if file.FileStart <= pos && pos < file.FileEnd && !silenced[r.line(pos)] && !ast.IsGenerated(file) {
				r.pass.Report(*r.found[pos])
			}
		}
	}
}

func (r *reporter) silencedLines(file *ast.File) map[int]bool {
	silenced, hasCode := make(map[int]bool), make(map[int]bool)
	for n := range ast.Preorder(file) {
		switch n.(type) {
		case *ast.Comment, *ast.CommentGroup:
		default:
			hasCode[r.line(n.Pos())] = true
		}
	}
	for _, group := range file.Comments {
		for _, comment := range group.List {
			if line := r.line(comment.Pos()); strings.Contains(comment.Text, directive) {
				silenced[line], silenced[line+1] = true, !hasCode[line]
			}
		}
	}
	return silenced
}
