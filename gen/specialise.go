package main

import (
	"bytes"
	"cmp"
	"fmt"
	"go/ast"
	"go/format"
	"go/parser"
	"go/token"
	"go/types"
	"regexp"
	"slices"
	"strconv"

	"golang.org/x/tools/go/ast/astutil"
)

var placeholder = regexp.MustCompile(`\w*[Tt]mpl\w*`)

// specialise returns the source of a target.
//
// The syntax tree and its types decide what to change, but the changes are made to the
// text, which leaves every comment where its author put it.
func (s *templateSet) specialise(t target, pkg string) ([]byte, error) {
	var body []byte
	var paths []string
	for _, name := range t.templates {
		tmpl, ok := s.files[name]
		if !ok {
			return nil, fmt.Errorf("there is no template %s.go", name)
		}
		r := rewriter{fset: s.fset, info: s.info[t.unsafe], bindings: t.bindings, structs: s.structs}
		text, err := r.rewrite(tmpl)
		if err != nil {
			return nil, err
		}
		if left := placeholder.Find(text); left != nil && !t.isOverview { // a user's package may have such a name
			return nil, fmt.Errorf("%s.go: placeholder %s is left over in %s", name, left, t.name)
		}
		body = append(body, text...)
		for _, spec := range tmpl.syntax.Imports {
			paths = append(paths, importPath(spec))
		}
	}
	if t.isOverview {
		return fmt.Appendf(nil, "%s\n%v %s\n", bytes.TrimSpace(body), token.PACKAGE, pkg), nil
	}
	return withImports(pkg, paths, body)
}

// withImports makes a file of declarations, with those of the imports that they use.
func withImports(pkg string, paths []string, body []byte) ([]byte, error) {
	clause := fmt.Sprintf("%v %s\n\n", token.PACKAGE, pkg)
	fset := token.NewFileSet()
	whole, err := parser.ParseFile(fset, "", clause+string(body), 0)
	if err != nil {
		return nil, err
	}
	head, err := parser.ParseFile(fset, "", clause, 0)
	if err != nil {
		return nil, err
	}
	for _, path := range paths {
		astutil.AddImport(fset, whole, path)
		if astutil.UsesImport(whole, path) {
			astutil.AddImport(fset, head, path)
		}
	}
	var src bytes.Buffer
	if err := format.Node(&src, fset, head); err != nil {
		return nil, err
	}
	return append(src.Bytes(), body...), nil
}

// A rewriter applies bindings to one template.
type rewriter struct {
	fset     *token.FileSet
	info     *types.Info
	bindings bindings
	structs  map[string]string
	edits    []edit
	err      error
}

type edit struct {
	from, to token.Pos
	text     string
}

// rewrite returns what follows the template's imports, with its placeholders replaced.
func (r *rewriter) rewrite(t template) ([]byte, error) {
	start := t.syntax.Name.End()
	for _, decl := range t.syntax.Decls {
		if d, ok := decl.(*ast.GenDecl); ok && d.Tok == token.IMPORT {
			start = d.End()
		}
	}
	ast.Inspect(t.syntax, r.visit)
	for _, group := range t.syntax.Comments {
		for _, c := range group.List {
			r.comment(c)
		}
	}

	slices.SortStableFunc(r.edits, func(a, b edit) int { return cmp.Compare(a.from, b.from) })
	file := r.fset.File(start)
	var out []byte
	for _, e := range r.edits {
		if e.from >= start { // else it is inside something that was removed
			out = append(append(out, t.src[file.Offset(start):file.Offset(e.from)]...), e.text...)
			start = e.to
		}
	}
	return append(out, t.src[file.Offset(start):]...), r.err
}

func (r *rewriter) visit(n ast.Node) bool {
	switch n := n.(type) {
	case *ast.GenDecl:
		r.showFields(n)
	case *ast.IfStmt:
		r.fold(n)
	case *ast.Field:
		// An embedded placeholder that stands for nothing takes its line along.
		if id, ok := n.Type.(*ast.Ident); ok && r.isPlaceholder(id) && r.lookup(id.Name, id.Pos()) == "" {
			r.edits = append(r.edits, edit{n.Pos(), n.End() + 1, ""})
		}
	case *ast.Ident:
		if r.isPlaceholder(n) {
			r.edits = append(r.edits, edit{n.Pos(), n.End(), r.lookup(n.Name, n.Pos())})
		}
	}
	return true
}

// isPlaceholder reports whether id names a placeholder that the templates declare for the
// whole package. A local variable with such a name is a mistake, and is left over.
func (r *rewriter) isPlaceholder(id *ast.Ident) bool {
	obj := r.info.ObjectOf(id)
	return obj != nil && placeholder.MatchString(obj.Name()) && (obj.Parent() == nil || obj.Parent() == obj.Pkg().Scope())
}

func (r *rewriter) lookup(name string, pos token.Pos) string {
	text, ok := r.bindings[name]
	if !ok && r.err == nil {
		r.err = fmt.Errorf("%v: unknown placeholder %s", r.fset.Position(pos), name)
	}
	return text
}

// fold replaces an if statement on a placeholder with the branch that it takes.
func (r *rewriter) fold(n *ast.IfStmt) {
	id, ok := n.Cond.(*ast.Ident)
	if !ok || n.Init != nil || !r.isPlaceholder(id) {
		return
	}
	taken := n.Body
	if yes, _ := strconv.ParseBool(r.lookup(id.Name, id.Pos())); !yes {
		taken, _ = n.Else.(*ast.BlockStmt)
	}
	switch {
	case taken != nil && len(taken.List) > 0:
		// The extra position is the newline after the brace.
		r.edits = append(r.edits, edit{n.Pos(), taken.Lbrace + 2, ""}, edit{taken.List[len(taken.List)-1].End(), n.End(), ""})
	case taken != nil || n.Else == nil:
		r.edits = append(r.edits, edit{n.Pos(), n.End() + 1, ""})
	}
}

// comment replaces the placeholders in a comment; a string stands there without quotes.
func (r *rewriter) comment(c *ast.Comment) {
	for _, m := range placeholder.FindAllStringIndex(c.Text, -1) {
		from, to := c.Pos()+token.Pos(m[0]), c.Pos()+token.Pos(m[1])
		text := r.lookup(c.Text[m[0]:m[1]], from)
		if prose, err := strconv.Unquote(text); err == nil {
			text = prose
		}
		r.edits = append(r.edits, edit{from, to, text})
	}
}
