package toolchain

import (
	"go/ast"
	"go/format"
	"go/parser"
	"go/token"
	"go/types"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/tools/go/ast/astutil"
	"golang.org/x/tools/go/packages"
)

// These run Go's own tests of bufio, which they copy from the installed toolchain to a temporary folder.

const dropIn = module + "/adapters/bufio"

// A goSuite is the toolchain's tests of bufio, on their way into a user's module.
type goSuite struct {
	workspace
	source string   // the toolchain's folder
	hooks  []string // what its export_test.go adds to the package, and we do not supply
}

func newGoSuite(t *testing.T, supplied ...string) goSuite {
	s := goSuite{workspace: userModule(t)}
	s.source = filepath.Join(strings.TrimSpace(s.run("go", "env", "GOROOT")), "src", "bufio")
	exports, err := parser.ParseFile(token.NewFileSet(), filepath.Join(s.source, "export_test.go"), nil, 0)
	if err != nil {
		t.Skip("this toolchain comes without its tests: ", err)
	}
	for node := range ast.Preorder(exports) {
		switch node := node.(type) {
		case *ast.FuncDecl:
			s.hooks = append(s.hooks, node.Name.Name)
		case *ast.ValueSpec:
			s.hooks = append(s.hooks, node.Names[0].Name)
		}
	}
	s.hooks = slices.DeleteFunc(s.hooks, func(name string) bool { return slices.Contains(supplied, name) })
	s.write("asan/asan.go", "package asan\n\nconst Enabled = false\n")
	return s
}

// take copies one file with bufio's import changed, and without the functions that use a hook. It returns
// the tests that are left.
func (s goSuite) take(name, bufio string) (tests []string) {
	files := token.NewFileSet()
	f, err := parser.ParseFile(files, filepath.Join(s.source, name), nil, parser.ParseComments)
	require.NoError(s, err)
	if f.Name.Name != "bufio_test" {
		return nil
	}
	f.Decls = slices.DeleteFunc(f.Decls, func(d ast.Decl) bool {
		fn, ok := d.(*ast.FuncDecl)
		for node := range ast.Preorder(d) {
			if id, isName := node.(*ast.Ident); ok && isName && slices.Contains(s.hooks, id.Name) {
				s.Log("left out, since it looks inside the package:", fn.Name)
				return true
			}
		}
		if ok && strings.HasPrefix(fn.Name.Name, "Test") {
			tests = append(tests, fn.Name.Name)
		}
		return false
	})
	for _, spec := range slices.Clone(f.Imports) {
		if path := strings.Trim(spec.Path.Value, `"`); !astutil.UsesImport(f, path) {
			astutil.DeleteImport(files, f, path)
		}
	}
	require.True(s, astutil.RewriteImport(files, f, "bufio", bufio), name)
	astutil.RewriteImport(files, f, "internal/asan", "user/asan")
	var text strings.Builder
	require.NoError(s, format.Node(&text, files, f))
	s.write(name, text.String())
	return tests
}

func (s goSuite) mustPass(tests []string) {
	out := s.run("go", "test", "-vet=off", "-v", ".")
	for _, name := range tests {
		assert.Regexp(s, `--- (PASS|SKIP): `+name+` `, out)
	}
	s.Logf("%d tests and examples pass, and %d skip", strings.Count(out, "\n--- PASS"), strings.Count(out, "\n--- SKIP"))
}

func TestDropInPassesGosTests(t *testing.T) {
	s := newGoSuite(t, "DefaultBufSize")
	s.write("size_test.go", "package bufio_test\n\nimport \"bufio\"\n\nvar DefaultBufSize = bufio.NewReader(nil).Size()\n")
	names, err := filepath.Glob(filepath.Join(s.source, "*_test.go"))
	require.NoError(t, err)
	var tests []string
	for _, name := range names {
		tests = append(tests, s.take(filepath.Base(name), dropIn)...)
	}
	require.Greater(t, len(tests), 70)
	s.mustPass(tests)
}

// testdata/scanner is a Scanner on top of SplitFunc.
func TestSplitFuncPassesGosTestsOfScanner(t *testing.T) {
	s := newGoSuite(t, "MaxTokenSize")
	s.write("scanner/scanner.go", checkout(t).read("tests/toolchain/testdata/scanner/scanner.go"))
	tests := s.take("scan_test.go", "user/scanner")
	require.Greater(t, len(tests), 15)
	s.mustPass(tests)
}

// api describes every exported name of a package, and the methods of its types.
func api(p *types.Package) (all []string) {
	unqualified := func(*types.Package) string { return "" }
	for _, name := range p.Scope().Names() {
		switch o := p.Scope().Lookup(name).(type) {
		case *types.TypeName:
			if o.Exported() {
				all = append(all, name)
				for m := range types.NewMethodSet(types.NewPointer(o.Type())).Methods() {
					if m.Obj().Exported() {
						all = append(all, name+"."+m.Obj().Name()+types.TypeString(m.Type(), unqualified))
					}
				}
			}
		default:
			if o.Exported() {
				all = append(all, types.ObjectString(o, unqualified))
			}
		}
	}
	return all
}

func TestDropInHasTheStandardNames(t *testing.T) {
	loaded, err := packages.Load(&packages.Config{Mode: packages.NeedName | packages.NeedTypes, Dir: checkout(t).dir}, "bufio", dropIn)
	require.NoError(t, err)
	names := make(map[string][]string)
	for _, p := range loaded {
		names[p.PkgPath] = api(p.Types)
	}
	want := slices.Concat(names["bufio"], []string{"Reader.Streamfunc() *StreamReader", "Writer.Streamfunc() *StreamWriter"})
	assert.ElementsMatch(t, want, names[dropIn])
}
