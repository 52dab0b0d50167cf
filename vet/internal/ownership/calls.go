package ownership

import (
	"go/token"
	"go/types"
	"maps"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/tools/go/ssa"
)

// A call is one whose arguments have been evaluated. A receiver comes first, and the addresses of a
// closure's variables last.
type call struct {
	instr ssa.CallInstruction
	args  []sym
}

func (c call) String() string { return strconv.Itoa(int(c.instr.Pos())) + strings.Join(c.args, ",") }

func calleeOf(c *ssa.CallCommon) *types.Func {
	if c.IsInvoke() {
		return c.Method
	}
	if fn := c.StaticCallee(); fn != nil && len(fn.FreeVars) == 0 {
		if object, ok := fn.Object().(*types.Func); ok {
			return object.Origin()
		}
	}
	return nil
}

func operands(c *ssa.CallCommon) []ssa.Value {
	if c.IsInvoke() {
		return append([]ssa.Value{c.Value}, c.Args...)
	}
	if closure, ok := c.Value.(*ssa.MakeClosure); ok {
		return slices.Concat(c.Args, closure.Bindings)
	}
	return c.Args
}

func (w *walker) prepare(s *state, instr ssa.CallInstruction) call {
	c := call{instr: instr}
	for _, v := range operands(instr.Common()) {
		c.args = append(c.args, s.sym(v))
	}
	return c
}

func (w *walker) postpone(s *state, c call) {
	if !w.together(c.instr.Block(), c.instr.Block()) {
		s.defers = append(s.defers, c)
		return
	}
	for _, x := range c.args { // how many times is beyond us
		w.escape(s, x)
		s.lose(x)
	}
}

func (w *walker) runDefers(s *state) (ways []*state) {
	if len(s.defers) == 0 {
		return []*state{s}
	}
	last := s.defers[len(s.defers)-1]
	s.defers = s.defers[:len(s.defers)-1]
	for _, way := range w.call(s, last) {
		ways = append(ways, w.runDefers(way)...)
	}
	return ways
}

// summaryAt is summaryOf for a call on a path, where more may be known of the receiver than its type.
func (w *walker) summaryAt(s *state, c call) (_ *summary, method string) {
	known := untracked
	if len(c.args) > 0 {
		known = s.objects[c.args[0]].kind
	}
	return w.summaryOf(c.instr.Common(), known)
}

// summaryOf returns what a call does, or nil. known is the kind of its first argument, if any. method is the callee's
// name if that is the library's.
func (c *checker) summaryOf(common *ssa.CallCommon, known kind) (_ *summary, method string) {
	fn, k := calleeOf(common), untracked
	if fn != nil && fn.Signature().Recv() != nil {
		if k = known; k == untracked || k == opaque && (c.isLibrary(fn.Pkg()) || isDropIn(fn.Pkg())) {
			k = c.kindOf(operands(common)[0].Type())
		}
	}
	switch static := common.StaticCallee(); {
	case fn != nil && c.isLibrary(fn.Pkg()),
		fn != nil && isDropIn(fn.Pkg()) && hasPrefix(fn.Name(), "NewReader NewWriter"),
		fn != nil && isDropIn(fn.Pkg()) && k != untracked,
		common.IsInvoke() && k != untracked && (k != opaque || among(fn.Name(), "Release Close")):
		return c.librarySummary(fn, k, len(operands(common))), fn.Name()
	case isStandard(fn) && fn.Pkg() != c.Pkg:
	case fn != nil && fn.Pkg() != c.Pkg:
		if found := new(summary); c.ImportObjectFact(fn, found) {
			return found, ""
		}
	case static != nil && static.Origin() != nil:
		return c.summarise(static.Origin()), ""
	case static != nil && static.Synthetic == "":
		return c.summarise(static), ""
	}
	return nil, ""
}

// variables returns a call's arguments with the values of a closure's variables in place of their
// addresses, and forgets those that it may assign to.
func (w *walker) variables(s *state, c call) []sym {
	closure, ok := c.instr.Common().Value.(*ssa.MakeClosure)
	if !ok {
		return c.args
	}
	args := slices.Clone(c.args)
	for i, v := range closure.Fn.(*ssa.Function).FreeVars {
		x := &args[len(c.instr.Common().Args)+i]
		if held, ok := s.memory[*x]; ok && !writes(v) {
			*x = held.value
			continue
		}
		for _, y := range s.contents(*x) {
			s.lose(y)
		}
		w.escape(s, *x)
	}
	return args
}

// call applies a call, and returns the state after each way that it may go.
func (w *walker) call(s *state, c call) (ways []*state) {
	common := c.instr.Common()
	if builtin, ok := common.Value.(*ssa.Builtin); ok {
		w.builtin(s, c, builtin.Name())
		return []*state{s}
	}
	fn := calleeOf(common)
	if fn != nil && common.IsInvoke() && hasPrefix(fn.Name(), "Fatal FailNow SkipNow Skipf") {
		return nil
	}
	found, method := w.summaryAt(s, c)
	c.args = w.variables(s, c)
	if method == "" {
		w.foreignCall(s, c, fn)
	} else {
		w.libraryCall(s, c, method)
	}
	w.nameResult(s, c, fn)
	if found == nil || len(found.Outcomes) == 0 || len(found.Outcomes[0].Effects) != len(c.args)+len(found.Carried) {
		w.unknownCall(s, c, fn)
		w.noteSecondReader(s, c, fn)
		return []*state{s}
	}
	c.args = slices.Concat(c.args, w.carriedArguments(s, c, found))
	w.checkLateUses(s, c, fn, found)
	for _, o := range found.relevantTo(s, c.args) {
		way := s.clone()
		if w.apply(way, c, method, o, found) {
			w.noteSecondReader(way, c, fn)
			ways = append(ways, way)
		}
	}
	return ways
}

// nameResult gives a boolean or a number the name of its call, so that it is the same the next time.
func (w *walker) nameResult(s *state, c call, fn *types.Func) {
	v := c.instr.Value()
	if v == nil || fn == nil || len(c.args) == 0 && fn.Pkg() != w.Pkg {
		return
	}
	switch _, basic := v.Type().Underlying().(*types.Basic); {
	case fn.FullName() == "errors.Is":
		s.define(v, comparison(token.EQL, c.args[0], c.args[1]))
	case basic && !slices.ContainsFunc(c.args[min(1, len(c.args)):], func(x sym) bool { return s.objects[x].kind == buffer }):
		s.define(v, fn.Name()+"("+strings.ReplaceAll(strings.Join(c.args, ","), separator, ",")+")")
	}
}

// foreignCall applies what any call outside the library may mean.
func (w *walker) foreignCall(s *state, c call, fn *types.Func) {
	name := ""
	if fn != nil {
		name = fn.Name()
	}
	_, deferred := c.instr.(*ssa.Defer)
	switch lower := strings.ToLower(name); {
	case fn == nil && !isCancel(c.instr.Common().Value) || hasPrefix(lower, "wait await join sync"):
		s.wait()
	case name == "Done" && !deferred && fn.Signature().Results().Len() == 0:
		s.answer()
	}
	if c.instr.Common().Signature().Results().Len() == 0 && !hasPrefix(name, "Error Equal") || fn != nil && among(fn.FullName(), "errors.Is fmt.Errorf") || prints(fn) {
		return
	}
	if found, _ := w.summaryAt(s, c); found != nil && found.passesOn() {
		return
	}
	for _, x := range c.args {
		for _, y := range s.contents(x) {
			s.obscure(y)
		}
	}
}

// libraryCall applies what a summary cannot say of one of the library's methods.
func (w *walker) libraryCall(s *state, c call, method string) {
	if len(c.args) == 0 {
		return
	}
	x, v := c.args[0], c.instr.Value()
	if v != nil && among(method, "RefCnt Release ReleaseTo") && decides(v) {
		if method == "RefCnt" || !returned(v) {
			s.lose(x) // the code keeps count in a way of its own
		}
	}
	if v != nil && method == "TryPut" && len(*v.Referrers()) > 0 {
		s.lose(c.args[1])
	}
	if !onlyLooks(method) {
		maps.DeleteFunc(s.facts, func(subject sym, _ fact) bool { return strings.Contains(subject, "("+x) })
	}
	s.update(x, func(o *object) {
		switch {
		case o.kind == buffer && among(method, "EnsureWritable SetMaxCapacity WritableBytes MaxFastWritableBytes"):
			if !slices.ContainsFunc(slices.Collect(maps.Values(s.loans)), func(l loan) bool { return l.lender == x }) || method != "EnsureWritable" {
				o.room = enoughRoom
			}
		case o.kind == buffer && strings.Contains(method, "Retained"):
			o.viewed = true
		case o.kind == reader && method == "Buffered":
			o.room = enoughRoom
		case o.kind == writer && among(method, "Flush Reset"):
			o.clean, w.disposed[o.origin] = true, true
		case o.kind == writer && hasPrefix(method, "Write Append ReadFrom AvailableBuffer"):
			o.clean = false
		}
		if v != nil && (o.kind == writer || o.kind == framer) {
			o.err = lastResult(v)
		}
	})
	for _, y := range c.args[1:] {
		s.written(y, v)
	}
}

func returned(v ssa.Value) bool {
	users := *v.Referrers()
	_, is := users[0].(*ssa.Return)
	return is && len(users) == 1
}

// written notes that x, if it is a writer, has been given to a call that may write to it.
func (s *state) written(x sym, v *ssa.Call) {
	s.update(x, func(o *object) {
		if o.kind == writer && v != nil {
			o.clean, o.err = false, lastResult(v)
		}
	})
}

func resultSym(v *ssa.Call, i int) sym {
	if v.Call.Signature().Results().Len() == 1 {
		return nameOf(v)
	}
	return nameOf(v) + "#" + strconv.Itoa(i)
}

func lastResult(v *ssa.Call) sym { return resultSym(v, v.Call.Signature().Results().Len()-1) }

// unknownCall applies a call that has no summary.
func (w *walker) unknownCall(s *state, c call, fn *types.Func) {
	v := c.instr.Value()
	w.sendRequest(s, c, fn)
	for i, x := range c.args {
		if i == 0 && s.isWrapperCall(c.instr.Common(), c.args) {
			w.callWrapper(s, c, fn)
			continue
		}
		for _, y := range s.contents(x) {
			switch {
			case prints(fn) && (y != x || s.objects[y].kind == buffer && !strings.HasPrefix(fn.Name(), "F")):
				w.useLoan(s, y, c.instr.Pos())
			case y == x || s.private[x]:
				w.use(s, y, c.instr.Pos())
			}
		}
		if fn != nil && among(fn.Name(), "Go AfterFunc") {
			w.share(s, x, c.instr.Pos())
		}
		_, isObject := s.objects[x]
		if !borrows(fn) && w.wrap(s, c, fn, i) {
			continue
		}
		// The Read or the Write of a carrier may release what it carries.
		if !borrows(fn) && (s.objects[x].kind != closer || !onlyReads(fn)) || !isObject && w.pathsIn(unboxed(operands(c.instr.Common())[i]).Type()) != nil {
			w.escape(s, x)
			continue
		}
		s.written(x, v)
		if k := s.objects[x].kind; k == reader || k == framer {
			w.move(s, x, "", site{pos: c.instr.Pos()})
		}
	}
	w.cutString(s, c, fn)
	if v != nil && cutsFrom(fn) {
		s.update(c.args[0], func(o *object) { o.vague = true })
		for i := range fn.Signature().Results().Len() {
			if _, isSlice := fn.Signature().Results().At(i).Type().(*types.Slice); isSlice {
				w.derive(s, resultSym(v, i), c.args[0], v.Pos())
			}
		}
	}
	if v != nil && fn != nil && among(fn.FullName(), "errors.New fmt.Errorf") {
		s.assume(comparison(token.EQL, nameOf(v), isNil), false, 0)
	}
}

func unboxed(v ssa.Value) ssa.Value {
	if boxed, ok := v.(*ssa.MakeInterface); ok {
		return boxed.X
	}
	return v
}

func (w *walker) builtin(s *state, c call, name string) {
	v, pos := c.instr.Value(), c.instr.Pos()
	switch name {
	case "len", "cap":
		s.define(v, name+"("+c.args[0]+")")
		return
	case "String", "StringData", "Slice", "SliceData":
		w.unsafeCall(s, c)
		return
	case "close":
		s.answer()
	case "delete":
		w.escape(s, c.args[0])
	}
	for _, x := range c.args {
		w.use(s, x, pos)
	}
	if name != "append" {
		if name != "copy" && name != "clear" && len(c.args) > 0 {
			w.escape(s, c.args[0])
		}
		return
	}
	if isBytes(v.Type()) {
		s.lose(c.args[0]) // the result may or may not be the same slice
		return
	}
	w.derive(s, nameOf(v), c.args[0], pos)
	for _, y := range s.contents(c.args[1])[1:] {
		w.use(s, y, pos)
		w.derive(s, nameOf(v), y, pos)
		w.disposed[s.objects[y].origin] = true
		s.update(y, func(o *object) { o.vague = true })
		if _, isObject := s.objects[y]; isObject {
			s.memory[nameOf(v)+"[last]"] = cell{y, pos}
			s.private[nameOf(v)] = true
		} else if s.private[y] {
			delete(s.private, y)
		}
	}
}
