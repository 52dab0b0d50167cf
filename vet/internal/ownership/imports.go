package ownership

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"
	"golang.org/x/tools/go/types/typeutil"
)

// This file finds what still compiles after a program has changed its import of bufio to ours, but no longer works.

// A wrapping says which parameters a function puts a standard bufio.Reader round. Such a function would share a standard reader
// with its caller. Round ours it makes a second reader, which reads ahead and keeps the bytes.
type wrapping struct{ Parameters []int }

func (*wrapping) AFact()         {}
func (*wrapping) String() string { return "wraps a reader" }

// wrappedBy returns the parameters that fn wraps. Its receiver is not counted.
func (c *checker) wrappedBy(fn *types.Func) []int {
	if fn == nil || fn.Pkg() == nil {
		return nil
	}
	if fn.Pkg().Path() == "bufio" && among(fn.Name(), "NewReader NewReaderSize") {
		return []int{0}
	}
	var found wrapping
	c.ImportObjectFact(fn.Origin(), &found)
	return found.Parameters
}

// findWrappings runs on every package, so it works on the syntax alone.
func (c *checker) findWrappings() {
	for again := true; again; {
		again = false
		for _, file := range c.Files {
			for _, d := range file.Decls {
				d, ok := d.(*ast.FuncDecl)
				if !ok || d.Body == nil {
					continue
				}
				fn := c.TypesInfo.Defs[d.Name].(*types.Func)
				var found wrapping
				for i, v := range slices.Collect(fn.Signature().Params().Variables()) {
					if (isStream(v.Type()) || c.kindOf(v.Type()) == reader) && c.wraps(d.Body, v) {
						found.Parameters = append(found.Parameters, i)
					}
				}
				if len(found.Parameters) > len(c.wrappedBy(fn)) {
					c.ExportObjectFact(fn, &found)
					again = true
				}
			}
		}
	}
}

// wraps reports whether body wraps v. It is taken not to if it looks for other methods of v, as gzip does, if it puts something else
// in v, or if it gives back what has been read ahead.
func (c *checker) wraps(body *ast.BlockStmt, v *types.Var) (does bool) {
	isV := func(e ast.Expr) bool {
		name, ok := e.(*ast.Ident)
		return ok && c.TypesInfo.Uses[name] == types.Object(v)
	}
	for n := range ast.Preorder(body) {
		switch n := n.(type) {
		case *ast.TypeAssertExpr:
			if isV(n.X) && (n.Type == nil || types.IsInterface(c.TypesInfo.TypeOf(n.Type))) {
				return false
			}
		case *ast.AssignStmt:
			if slices.ContainsFunc(n.Lhs, isV) {
				return false
			}
		case *ast.CallExpr:
			if i := slices.IndexFunc(n.Args, isV); i >= 0 && slices.Contains(c.wrappedBy(typeutil.StaticCallee(c.TypesInfo, n)), i) {
				does = true
			}
		case *ast.SelectorExpr:
			if n.Sel.Name == "Prepend" {
				return false
			}
		}
	}
	return does
}

// noteSecondReader comes after a call, which may have wrapped one of our readers.
func (w *walker) noteSecondReader(s *state, c call, fn *types.Func) {
	for _, i := range w.wrappedBy(fn) {
		if fn.Signature().Recv() != nil {
			i++
		}
		if x := c.args[i]; s.objects[x].kind == reader && !w.prepends() {
			w.checkSecondReader(s, x, "", c.instr.Pos())
			s.update(x, func(o *object) { o.secondAt = c.instr.Pos() })
		}
	}
}

// prepends reports whether the function gives bytes back to a reader.
func (w *walker) prepends() bool {
	for instr := range instructions(w.fn) {
		if c, ok := instr.(*ssa.Call); ok && calleeOf(&c.Call) != nil && calleeOf(&c.Call).Name() == "Prepend" {
			return true
		}
	}
	return false
}

// checkSecondReader comes before a call that reads from x or resets it.
func (w *walker) checkSecondReader(s *state, x sym, method string, pos token.Pos) {
	s.update(s.lenderOf(x), func(o *object) {
		if o.secondAt.IsValid() && !among(method, "Reset Trim") {
			w.report(o.secondAt, "this puts a standard bufio.Reader round %s, which keeps the bytes that it reads ahead, but line %d reads on from %[1]s", o.title(), w.line(pos))
		}
		o.secondAt = token.NoPos
	})
}

func (c *checker) checkHijack(fn *ssa.Function) {
	if results := fn.Signature.Results(); fn.Name() == "Hijack" && fn.Signature.Recv() != nil && results.Len() == 3 && nameIn(isDropIn, results.At(1).Type()) == "ReadWriter" {
		c.report(fn.Pos(), "this Hijack does not satisfy http.Hijacker, which needs the standard bufio.ReadWriter")
	}
}
