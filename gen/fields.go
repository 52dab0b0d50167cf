package main

import (
	"bytes"
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"strings"
)

// go doc shows nothing of an alias but its comment. So the comment of each alias of a struct in core
// gets that struct's fields, as core's source has them.

// structSources returns the source of each exported struct type in some files.
func structSources(files []string) (map[string]string, error) {
	sources := make(map[string]string)
	for _, name := range files {
		src, err := os.ReadFile(name)
		if err != nil {
			return nil, err
		}
		src = bytes.ReplaceAll(src, []byte("\r\n"), []byte("\n"))
		f, err := parser.ParseFile(token.NewFileSet(), name, src, parser.SkipObjectResolution)
		if err != nil {
			return nil, err
		}
		for n := range ast.Preorder(f) {
			if spec, ok := n.(*ast.TypeSpec); ok && spec.Name.IsExported() {
				if s, ok := spec.Type.(*ast.StructType); ok {
					sources[spec.Name.Name] = string(src[s.Pos()-f.FileStart : s.End()-f.FileStart])
				}
			}
		}
	}
	return sources, nil
}

// showFields extends the comment of a declaration, if it is such an alias.
func (r *rewriter) showFields(d *ast.GenDecl) {
	if d.Tok != token.TYPE || d.Doc == nil || d.Lparen.IsValid() {
		return
	}
	spec := d.Specs[0].(*ast.TypeSpec)
	target, ok := spec.Type.(*ast.SelectorExpr)
	if !ok || !spec.Assign.IsValid() || r.structs[target.Sel.Name] == "" {
		return
	}
	text := "\n//"
	for line := range strings.Lines(r.structs[target.Sel.Name]) {
		text += strings.TrimRight("\n//\t"+line, "\t\n")
	}
	r.edits = append(r.edits, edit{d.Doc.End(), d.Doc.End(), text})
}
