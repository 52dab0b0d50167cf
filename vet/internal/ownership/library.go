package ownership

import (
	"go/ast"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/types/typeutil"
)

// isLibrary knows a generated package by what it declares, as users choose its path.
func isLibrary(p *types.Package) bool {
	return p != nil && !slices.ContainsFunc([]string{"ByteBuf", "PooledUnsafeDirectByteBuf", "ErrReleased"},
		func(name string) bool { return p.Scope().Lookup(name) == nil })
}

func isBuffer(t types.Type) bool {
	if p, ok := types.Unalias(t).(*types.Pointer); ok {
		t = p.Elem()
	}
	named, ok := types.Unalias(t).(*types.Named)
	if !ok {
		return false
	}
	name := named.Obj().Name()
	return (strings.HasSuffix(name, "ByteBuf") || name == "Reader") && isLibrary(named.Obj().Pkg())
}

// allocates reports whether a call gives its caller a reference. Every function of the library
// that returns a buffer does; any other may be lending one.
func allocates(info *types.Info, call *ast.CallExpr) bool {
	fn, ok := typeutil.Callee(info, call).(*types.Func)
	if !ok || !isLibrary(fn.Pkg()) || !fn.Exported() {
		return false
	}
	results := fn.Signature().Results()
	return results.Len() > 0 && isBuffer(results.At(0).Type())
}

// borrows reports whether a call is known to leave its buffer arguments with the caller.
func borrows(info *types.Info, call *ast.CallExpr) bool {
	fn, ok := typeutil.Callee(info, call).(*types.Func)
	if !ok || fn.Pkg() == nil {
		return false
	}
	if isLibrary(fn.Pkg()) {
		return slices.Contains([]string{
			"Compare", "Copy", "Equal", "HexDump", "ReadFrom", "ReadRetainedSlice", "RetainedDuplicate", "RetainedSlice", "WriteTo",
		}, fn.Name())
	}
	switch fn.Pkg().Path() {
	case "fmt", "log", "encoding/binary":
		return true
	case "io":
		return slices.Contains([]string{"Copy", "CopyN", "ReadAll", "ReadFull", "WriteString"}, fn.Name())
	}
	return false
}

// prints reports whether a call only formats its arguments, which is safe after release.
func prints(info *types.Info, call *ast.CallExpr) bool {
	fn := typeutil.Callee(info, call)
	return fn != nil && fn.Pkg() != nil && (fn.Pkg().Path() == "fmt" || fn.Pkg().Path() == "log") && !strings.HasPrefix(fn.Name(), "F")
}

// slicing lists the methods whose first result is the buffer's own memory.
var slicing = []string{"Bytes", "Peek", "Next", "Reserve"}
