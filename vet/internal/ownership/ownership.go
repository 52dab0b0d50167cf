package ownership

import (
	"go/ast"
	"go/token"
	"go/types"
	"iter"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/analysis/passes/ctrlflow"
	"golang.org/x/tools/go/ssa"
)

// Analyzer checks the ownership of buffers.
var Analyzer = &analysis.Analyzer{
	Name:      "bytebuf",
	Doc:       "check that bufsmith buffers, slices and streams are given back exactly once and not used afterwards",
	Requires:  []*analysis.Analyzer{ctrlflow.Analyzer},
	FactTypes: []analysis.Fact{new(summary), new(wrapping)},
	Run:       run,
}

// A checker is the analysis of one package.
type checker struct {
	*analysis.Pass
	reporter
	libraries map[*types.Package]bool
	summaries map[*ssa.Function]*summary // nil while one is being made, and if it cannot be
	handlers  map[*ssa.Function]bool     // those given to ReceiveLoop

	keepingStores map[token.Pos]bool // see keepers.go
}

func run(pass *analysis.Pass) (any, error) {
	c := &checker{Pass: pass, libraries: make(map[*types.Package]bool), summaries: make(map[*ssa.Function]*summary)}
	if c.isLibrary(pass.Pkg) || isDropIn(pass.Pkg) {
		return nil, nil
	}
	if c.findWrappings(); !c.usesLibrary() {
		return nil, nil
	}
	c.reporter = newReporter(pass)
	functions := c.build()
	c.findHandlers(functions)
	c.findKeepingStores(functions)
	for _, fn := range functions {
		if s, object := c.summarise(fn), fn.Object(); s != nil && object != nil && object.Exported() {
			pass.ExportObjectFact(object, s)
		}
	}
	for _, fn := range functions {
		c.checkContent(fn)
		c.checkHijack(fn)
	}
	c.checkOwners(functions)
	for _, file := range pass.Files {
		for n := range ast.Preorder(file) {
			if star, ok := n.(*ast.StarExpr); ok {
				c.checkCopy(star)
			}
		}
	}
	c.emit()
	return nil, nil
}

// usesLibrary spares most packages, the standard ones among them, the building of their SSA form.
func (c *checker) usesLibrary() bool {
	for _, object := range c.TypesInfo.Uses {
		if c.isLibrary(object.Pkg()) || isDropIn(object.Pkg()) || c.kindOf(object.Type()) != untracked {
			return true
		}
		if fn, ok := object.(*types.Func); ok && fn.Pkg() != c.Pkg && c.ImportObjectFact(fn.Origin(), new(summary)) {
			return true
		}
	}
	return false
}

// build returns the package's functions, with the literals in them.
func (c *checker) build() (functions []*ssa.Function) {
	program := ssa.NewProgram(c.Fset, 0)
	program.SetNoReturn(c.ResultOf[ctrlflow.Analyzer].(*ctrlflow.CFGs).NoReturn)
	for _, p := range c.Pkg.Imports() {
		program.CreatePackage(p, nil, nil, true)
	}
	pkg := program.CreatePackage(c.Pkg, c.Files, c.TypesInfo, false)
	pkg.Build()

	var add func(fn *ssa.Function)
	add = func(fn *ssa.Function) {
		functions = append(functions, fn)
		for _, literal := range fn.AnonFuncs {
			add(literal)
		}
	}
	for _, literal := range pkg.Func("init").AnonFuncs {
		add(literal)
	}
	for _, file := range c.Files {
		for _, d := range file.Decls {
			if d, ok := d.(*ast.FuncDecl); ok && d.Body != nil {
				add(program.FuncValue(c.TypesInfo.Defs[d.Name].(*types.Func)))
			}
		}
	}
	return functions
}

func instructions(fn *ssa.Function) iter.Seq[ssa.Instruction] {
	return func(yield func(ssa.Instruction) bool) {
		for _, b := range fn.Blocks {
			for _, instr := range b.Instrs {
				if !yield(instr) {
					return
				}
			}
		}
	}
}

// checkCopy reports the one copy that vet's own check lets pass: that of a call's result.
func (c *checker) checkCopy(e *ast.StarExpr) {
	if _, called := ast.Unparen(e.X).(*ast.CallExpr); !called {
		return
	}
	switch name := c.libraryName(c.TypesInfo.TypeOf(e.X)); name {
	case "Cache", "CompositeByteBuf", "Framer", "Receiver", "StreamReader", "StreamWriter":
		c.report(e.Pos(), "a %s must not be copied; keep the pointer", name)
	}
}
