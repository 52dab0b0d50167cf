package ownership

import (
	"go/token"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"
)

// The standard library never releases a buffer. So a function of its own that takes one as a reader or a writer only
// borrows it, and so does the wrapper that such a function may return.

// isStandard reports whether fn is of a standard package that deals in readers and writers, or of our bufio.
func isStandard(fn *types.Func) bool {
	if fn == nil || fn.Pkg() == nil {
		return false
	}
	root, _, _ := strings.Cut(fn.Pkg().Path(), "/")
	return among(root, "archive bufio bytes compress crypto encoding go hash html image io log mime net text") || isDropIn(fn.Pkg())
}

// isStream reports whether t is an interface with methods, such as io.Writer, or the variadic list of some.
func isStream(t types.Type) bool {
	if list, ok := t.Underlying().(*types.Slice); ok {
		t = list.Elem()
	}
	i, ok := t.Underlying().(*types.Interface)
	return ok && i.NumMethods() > 0
}

// wrap applies a standard function to its argument i, and reports whether that is all there is to it.
func (w *walker) wrap(s *state, c call, fn *types.Func, i int) bool {
	x, v := c.args[i], c.instr.Value()
	if !isStandard(fn) || fn.Signature().Recv() != nil && i == 0 {
		return false
	}
	switch t := operands(c.instr.Common())[i].Type(); {
	case isBytes(t) && among(fn.FullName(), "bytes.NewReader bytes.NewBuffer") && v != nil:
		w.alias(s, nameOf(v), x, v.Pos())
		w.noteWrapper(s, nameOf(v), fn)
		return s.loans[x].lender != ""
	case !isStream(t):
		return false
	}
	handled := false
	for _, y := range s.contents(x) {
		o, l := s.objects[y], s.loans[y]
		switch {
		case y != x && s.memory[x+"[=0]"].value == "":
			return false // it is a struct, whose Read may do anything
		case o.kind == opaque:
			s.update(y, func(o *object) { o.wrapped = true })
		case o.kind == buffer:
			l = loan{lender: y, lenderName: o.title(), whole: true}
		case o.kind != untracked:
			return false
		}
		handled = handled || o.kind != untracked || l.lender != ""
		if l.lender == "" {
			continue
		}
		if isHTTP(fn, "Post") {
			s.sendAsBody(l.lender, c.instr.Pos())
		} else if v != nil && returnsWrapper(fn) {
			l.name, l.shared = w.variable(v.Pos(), 0, "this"), token.NoPos
			s.loans[resultSym(v, 0)] = l
			w.noteWrapper(s, resultSym(v, 0), fn)
		}
	}
	return handled
}

func returnsWrapper(fn *types.Func) bool {
	return fn.Signature().Recv() == nil && (hasPrefix(fn.Name(), "New") || fn.Pkg().Path() == "io" && strings.HasSuffix(fn.Name(), "er"))
}

func (w *walker) noteWrapper(s *state, x sym, maker *types.Func) {
	if l, ok := s.loans[x]; ok {
		l.wrapper, l.writes = true, strings.Contains(maker.Name(), "Writer") || strings.Contains(maker.Name(), "Encoder")
		s.loans[x] = l
	}
}

// callWrapper applies a method of a wrapper. Only some go to what it wraps, and after Flush, Close or Reset a second
// such call is harmless.
func (w *walker) callWrapper(s *state, c call, fn *types.Func) {
	x := c.args[0]
	if l := s.loans[x]; hasPrefix(fn.Name(), "Encode Decode Write Read Scan Token Peek") || l.writes && among(fn.Name(), "Flush Close") {
		w.useLoan(s, x, c.instr.Pos())
	}
	if among(fn.Name(), "Flush Close Reset") {
		delete(s.loans, x)
	}
}

func isHTTP(fn *types.Func, names string) bool {
	return fn != nil && fn.Pkg() != nil && fn.Pkg().Path() == "net/http" && among(fn.Name(), names)
}

// sendRequest notes a call that gives a request to a transport, which may go on reading the body after it has returned.
func (w *walker) sendRequest(s *state, c call, fn *types.Func) {
	if !isHTTP(fn, "Do RoundTrip") {
		return
	}
	if i := slices.IndexFunc(c.args, func(x sym) bool { return s.loans[x].wrapper }); i >= 0 {
		s.sendAsBody(s.loans[c.args[i]].lender, c.instr.Pos())
	}
}

func (s *state) sendAsBody(x sym, pos token.Pos) { s.update(x, func(o *object) { o.bodyAt = pos }) }

// isWrapperCall reports whether a call is that of a wrapper's method.
func (s *state) isWrapperCall(c *ssa.CallCommon, args []sym) bool {
	fn := calleeOf(c)
	return fn != nil && fn.Signature().Recv() != nil && s.loans[args[0]].wrapper
}
