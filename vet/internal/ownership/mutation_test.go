package ownership

import (
	"flag"
	"go/ast"
	"go/types"
	"os"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/tools/go/analysis"
	runner "golang.org/x/tools/go/analysis/checker"
	"golang.org/x/tools/go/packages"
)

var mutate = flag.Bool("mutate", false, "run TestRecallByMutation, which takes a minute")

func load(t *testing.T, dir string, overlay map[string][]byte, patterns ...string) []*packages.Package {
	loaded, err := packages.Load(&packages.Config{Mode: packages.LoadAllSyntax, Dir: dir, Overlay: overlay}, patterns...)
	require.NoError(t, err)
	return loaded
}

// A release is a statement that gives something back, and the value that it gives.
type release struct {
	ast.Stmt
	value ast.Expr
}

// releasesIn leaves out the calls of sync.Pool.Put.
func releasesIn(file *ast.File, info *types.Info) (all []release) {
	for n := range ast.Preorder(file) {
		var call ast.Expr
		switch n := n.(type) {
		case *ast.ExprStmt:
			call = n.X
		case *ast.DeferStmt:
			call = n.Call
		}
		if call, ok := call.(*ast.CallExpr); ok {
			if method, ok := call.Fun.(*ast.SelectorExpr); ok && among(method.Sel.Name, "Release ReleaseTo Put TryPut") && info.ObjectOf(method.Sel).Pkg().Path() != "sync" {
				all = append(all, release{n.(ast.Stmt), append([]ast.Expr{method.X}, call.Args...)[len(call.Args)]})
			}
		}
	}
	return all
}

// TestRecallByMutation deletes each release in turn from the examples and the adapters, and logs the share that is noticed.
func TestRecallByMutation(t *testing.T) {
	if !*mutate {
		t.Skip("needs -mutate")
	}
	noticed, total := 0, 0
	for dir, patterns := range map[string][]string{"../../..": {"./examples/...", "./adapters/..."}, "../../../contrib": {"./..."}} {
		for _, p := range load(t, dir, nil, patterns...) {
			for _, file := range p.Syntax {
				for _, release := range releasesIn(file, p.TypesInfo) {
					from, to := p.Fset.Position(release.Pos()), p.Fset.Position(release.End())
					source, err := os.ReadFile(from.Filename)
					require.NoError(t, err)
					// The blank assignment keeps the variable in use.
					mutant := slices.Concat(source[:from.Offset], []byte("_ = "+types.ExprString(release.value)), source[to.Offset:])
					graph, err := runner.Analyze([]*analysis.Analyzer{Analyzer}, load(t, dir, map[string][]byte{from.Filename: mutant}, p.PkgPath), nil)
					require.NoError(t, err)
					if total++; len(graph.Roots[0].Diagnostics) > 0 {
						noticed++
					} else {
						t.Log("not noticed:", from)
					}
				}
			}
		}
	}
	t.Logf("%d of %d deleted releases are noticed", noticed, total)
	require.Positive(t, noticed)
}
