package ownership

import (
	"go/constant"
	"go/token"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"
)

// The String of a bytes.Buffer is its content, and ours describes the indexes, so code that has been moved from one to the
// other compiles and is wrong. This file reports a call of String whose result plainly goes where content would. It says
// nothing of a log, an error, or a function that it does not know.

var (
	aboutDescription = regexp.MustCompile(`(?i)^(go)?string$|^error$|^format$|descri|debug|dump|log|label|summary|info|stat|diag|trace|name`)
	aboutContent     = regexp.MustCompile(`(?i)body|text|content|data|payload|line|html|json|output|result`)
)

func (c *checker) checkContent(fn *ssa.Function) {
	for instr := range instructions(fn) {
		v, ok := instr.(*ssa.Call)
		if ok && calleeOf(&v.Call) != nil && calleeOf(&v.Call).Name() == "String" && len(operands(&v.Call)) == 1 &&
			c.kindOf(operands(&v.Call)[0].Type()) == buffer && isTakenForContent(v, 0) {
			c.report(v.Pos(), "String describes a buffer's indexes, and is not its content; call string(b.Bytes()) for that")
		}
	}
}

func isTakenForContent(v ssa.Value, depth int) bool {
	const deepest = 4
	return depth < deepest && slices.ContainsFunc(*v.Referrers(), func(user ssa.Instruction) bool {
		if slices.ContainsFunc(user.Operands(nil), namesADescription) {
			return false
		}
		switch user := user.(type) {
		case *ssa.BinOp:
			if user.Op == token.ADD {
				return isTakenForContent(user, depth+1)
			}
			_, x := user.X.(*ssa.Const)
			_, y := user.Y.(*ssa.Const)
			_, calledX := user.X.(*ssa.Call)
			_, calledY := user.Y.(*ssa.Call)
			return x || y || calledX != calledY && isParameter(user.X) != isParameter(user.Y)
		case *ssa.Phi:
			return isTakenForContent(user, depth+1)
		case *ssa.MakeInterface:
			return depth == 0 && isPrintedToAPeer(user)
		case *ssa.ChangeType:
			return strings.HasPrefix(user.Type().String(), "html/template.")
		case *ssa.Convert, *ssa.Slice, *ssa.Lookup, *ssa.Index, *ssa.Range:
			return depth == 0
		case *ssa.MapUpdate:
			return user.Key == v
		case *ssa.Return:
			return user.Parent().Parent() == nil && !aboutDescription.MatchString(user.Parent().Name())
		case *ssa.Store:
			return isStoredAsContent(user, depth)
		case *ssa.Call:
			return depth == 0 && takesContent(user)
		}
		return false
	})
}

func isParameter(v ssa.Value) bool {
	_, is := v.(*ssa.Parameter)
	return is
}

// namesADescription reports whether an operand is a constant that only a test of the description would have.
func namesADescription(operand *ssa.Value) bool {
	c, ok := (*operand).(*ssa.Const)
	if !ok || c.Value == nil || c.Value.Kind() != constant.String {
		return false
	}
	text := constant.StringVal(c.Value)
	return strings.Contains(text, "ByteBuf") || strings.Contains(text, "released")
}

func isStoredAsContent(store *ssa.Store, depth int) bool {
	switch address := store.Addr.(type) {
	case *ssa.FieldAddr:
		return aboutContent.MatchString(fieldName(address.X.Type(), address.Field)) && !strings.Contains(address.X.Type().String(), "Err")
	case *ssa.Alloc: // a variable, or a result of a function that defers
		return slices.ContainsFunc(*address.Referrers(), func(user ssa.Instruction) bool {
			load, ok := user.(*ssa.UnOp)
			return ok && isTakenForContent(load, depth+1)
		})
	}
	return false
}

func takesContent(user *ssa.Call) bool {
	call := &user.Call
	fn := calleeOf(call)
	if builtin, ok := call.Value.(*ssa.Builtin); ok {
		return among(builtin.Name(), "len copy append")
	}
	if fn == nil || fn.Pkg() == nil || aboutDescription.MatchString(user.Parent().Name()) {
		return false
	}
	if among(fn.FullName(), "(net/http.Header).Set (net/http.Header).Add") {
		name, ok := call.Args[1].(*ssa.Const)
		return ok && !aboutDescription.MatchString(name.Value.ExactString())
	}
	return isHTTP(fn, "Get Head Post NewRequest NewRequestWithContext") ||
		among(fn.Pkg().Path(), parsers) && fn.Name() != "Quote" ||
		among(fn.Name(), "WriteString NewBufferString") && !writesToTheTerminal(user)
}

// parsers are the packages that do nothing with a string but read it.
const parsers = "database/sql encoding/base32 encoding/base64 encoding/hex net net/netip net/url path path/filepath regexp strconv strings time unicode/utf8"

func writesToTheTerminal(c *ssa.Call) bool {
	load, ok := unboxed(operands(&c.Call)[0]).(*ssa.UnOp)
	if !ok {
		return false
	}
	global, ok := load.X.(*ssa.Global)
	return ok && among(global.Name(), "Stdout Stderr")
}

// isPrintedToAPeer reports whether a value is all that fmt prints to a connection or to an HTTP response. A file, or a
// writer of unknown kind, may be a log.
func isPrintedToAPeer(boxed *ssa.MakeInterface) bool {
	for instr := range instructions(boxed.Parent()) {
		c, ok := instr.(*ssa.Call)
		if !ok || calleeOf(&c.Call) == nil || !among(calleeOf(&c.Call).FullName(), "fmt.Fprint fmt.Fprintln fmt.Fprintf") {
			continue
		}
		to, ok := c.Call.Args[0].(*ssa.ChangeInterface)
		if ok && among(to.X.Type().String(), "net.Conn net/http.ResponseWriter") && slices.Equal(listedIn(c), []ssa.Value{boxed}) {
			return !aboutDescription.MatchString(c.Parent().Name())
		}
	}
	return false
}
