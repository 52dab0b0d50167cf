package toolchain

import (
	"flag"
	"go/types"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/tools/go/packages"
)

var extend = flag.Bool("extend-api", false, "add what core newly exports to testdata/core-api.txt")

// Packages that users have generated must keep compiling, so what core exports may only grow.
func TestCoreKeepsItsAPI(t *testing.T) {
	const path = "tests/toolchain/testdata/core-api.txt"
	root := checkout(t)
	pkgs, err := packages.Load(&packages.Config{Mode: packages.NeedName | packages.NeedTypes}, module+"/core")
	require.NoError(t, err)
	have := exported(pkgs[0].Types)
	promised := strings.FieldsFunc(root.read(path), func(r rune) bool { return r == '\n' || r == '\r' })
	for _, line := range promised {
		require.True(t, slices.Contains(have, line), "core no longer has %s", line)
	}
	if *extend {
		root.write(path, strings.Join(have, "\n")+"\n")
		return
	}
	assert.Equal(t, promised, have, "if the additions are meant to last, run this test with -extend-api")
}

// exported lists the names of a package, with their types.
func exported(p *types.Package) (lines []string) {
	add := func(owner string, obj types.Object) {
		if !obj.Exported() {
			return
		}
		line := owner + obj.Name()
		if _, isType := obj.(*types.TypeName); !isType {
			line += " " + types.TypeString(obj.Type(), types.RelativeTo(p))
		}
		lines = append(lines, line)
	}
	for _, name := range p.Scope().Names() {
		obj := p.Scope().Lookup(name)
		add("", obj)
		if _, isType := obj.(*types.TypeName); !isType || !obj.Exported() {
			continue
		}
		for m := range types.NewMethodSet(types.NewPointer(obj.Type())).Methods() {
			add(name+".", m.Obj())
		}
		if s, ok := obj.Type().Underlying().(*types.Struct); ok {
			for f := range s.Fields() {
				add(name+".", f)
			}
		}
	}
	return lines
}
