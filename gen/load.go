package main

import (
	"errors"
	"fmt"
	"go/ast"
	"go/build/constraint"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/tools/go/packages"
)

// unsafeTag selects the Unsafe definition of TmplBuf.
const unsafeTag = "bufsmith_unsafe"

// A templateSet is the templates package, parsed and type-checked.
type templateSet struct {
	fset    *token.FileSet
	files   map[string]template  // by name, without ".go"
	info    map[bool]*types.Info // by whether unsafeTag is set
	imports importer
	structs map[string]string // the source of core's, by name
}

type template struct {
	src    []byte
	syntax *ast.File
}

// An importer holds the packages that the templates import.
type importer map[string]*packages.Package

func (m importer) Import(path string) (*types.Package, error) {
	if p := m[path]; p != nil {
		return p.Types, nil
	}
	return nil, fmt.Errorf("no template imports %s", path)
}

// loadTemplates reads the templates. out helps to find the packages they import.
func loadTemplates(dir fs.FS, out string) (*templateSet, error) {
	s := &templateSet{fset: token.NewFileSet(), files: make(map[string]template), info: make(map[bool]*types.Info)}
	names, err := fs.Glob(dir, "*.go")
	if err != nil {
		return nil, err
	}
	paths := []string{"math"} // for the accessor matrix
	for _, name := range names {
		if name == "embed.go" {
			continue
		}
		var t template
		if t.src, err = fs.ReadFile(dir, name); err != nil {
			return nil, err
		}
		if t.syntax, err = parser.ParseFile(s.fset, name, t.src, parser.ParseComments); err != nil {
			return nil, err
		}
		s.files[strings.TrimSuffix(name, ".go")] = t
		for _, spec := range t.syntax.Imports {
			paths = append(paths, importPath(spec))
		}
	}
	if s.imports, err = loadImports(paths, out); err != nil {
		return nil, err
	}
	if s.structs, err = structSources(s.imports[corePath].GoFiles); err != nil {
		return nil, err
	}
	return s, errors.Join(s.checkTemplates(false), s.checkTemplates(true))
}

func importPath(spec *ast.ImportSpec) string {
	path, _ := strconv.Unquote(spec.Path.Value) // the parser has accepted it
	return path
}

// loadImports finds packages from the first of these that can: the module that the output
// goes into, the current folder, and the generator's own source.
func loadImports(paths []string, out string) (m importer, err error) {
	existing, _ := outermostMissing(out)
	_, self, _, _ := runtime.Caller(0)
	var first error
	for _, dir := range []string{existing, ".", filepath.Dir(self)} {
		if m, err = loadImportsFrom(dir, paths); err == nil {
			return m, nil
		}
		if first == nil {
			first = err
		}
	}
	return nil, fmt.Errorf("cannot type-check the output; run gen in a module that requires bufsmith: %w", first)
}

func loadImportsFrom(dir string, paths []string) (importer, error) {
	// Looking must not change the user's go.mod, whatever GOFLAGS says.
	flags := strings.ReplaceAll(os.Getenv("GOFLAGS"), "-mod=mod", "-mod=readonly")
	pkgs, err := packages.Load(&packages.Config{
		Mode: packages.NeedName | packages.NeedFiles | packages.NeedTypes,
		Dir:  dir,
		Env:  append(os.Environ(), "GOFLAGS="+flags),
	}, paths...)
	if err != nil {
		return nil, err
	}
	m := make(importer)
	for _, p := range pkgs {
		if len(p.Errors) > 0 {
			return nil, p.Errors[0]
		}
		m[p.PkgPath] = p
	}
	for _, path := range paths {
		if m[path] == nil {
			return nil, fmt.Errorf("cannot find %s", path)
		}
	}
	return m, nil
}

func (s *templateSet) checkTemplates(unsafe bool) error {
	var files []*ast.File
	for _, name := range slices.Sorted(maps.Keys(s.files)) {
		t := s.files[name]
		line, _, _ := strings.Cut(string(t.src), "\n")
		if expr, err := constraint.Parse(line); err != nil || expr.Eval(func(tag string) bool { return unsafe && tag == unsafeTag }) {
			files = append(files, t.syntax)
		}
	}
	s.info[unsafe] = &types.Info{Defs: make(map[*ast.Ident]types.Object), Uses: make(map[*ast.Ident]types.Object)}
	if _, err := (&types.Config{Importer: s.imports}).Check("templates", s.fset, files, s.info[unsafe]); err != nil {
		return fmt.Errorf("bad template: %w", err)
	}
	return nil
}

// checkOutput type-checks the generated package.
func (s *templateSet) checkOutput(files map[string][]byte) error {
	var syntax []*ast.File
	for _, name := range slices.Sorted(maps.Keys(files)) {
		f, err := parser.ParseFile(s.fset, name, files[name], parser.SkipObjectResolution)
		if err != nil {
			return err
		}
		syntax = append(syntax, f)
	}
	if _, err := (&types.Config{Importer: s.imports}).Check("output", s.fset, syntax, nil); err != nil {
		return fmt.Errorf("the output does not compile: %w", err)
	}
	return nil
}
