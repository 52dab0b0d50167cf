package ownership

import (
	"go/token"
	"go/types"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/tools/go/ssa"
)

// A carrier is a struct, or a pointer to one, that has a buffer in a field. The carried buffers of a function's
// parameters count as further arguments, after the real ones, so a summary says what happens to them as it does for
// any other. So do their readers. A result says which buffers it carries.

// A carriedArgument is one of those further arguments.
type carriedArgument struct {
	Carrier int    // the position of the real argument
	Path    string // such as ".header.body"
	Kind    kind
}

func structOf(t types.Type) *types.Struct {
	if p, ok := t.Underlying().(*types.Pointer); ok {
		t = p.Elem()
	}
	s, _ := t.Underlying().(*types.Struct)
	return s
}

// pathsIn returns those of the buffers that a value of type t carries.
func (c *checker) pathsIn(t types.Type) []string { return c.pathsTo(buffer, t) }

func (c *checker) pathsTo(k kind, t types.Type) (paths []string) {
	s := structOf(t)
	if s == nil || c.libraryName(t) != "" || c.kindOf(t) != untracked {
		return nil
	}
	for field := range s.Fields() {
		if _, nested := field.Type().Underlying().(*types.Struct); c.kindOf(field.Type()) == k {
			paths = append(paths, "."+field.Name())
		} else if nested {
			for _, rest := range c.pathsTo(k, field.Type()) {
				paths = append(paths, "."+field.Name()+rest)
			}
		}
	}
	return paths
}

// isMessage reports whether a carrier is only data. One that has a lock, a connection or a way to answer is likely to
// outlive its trip through a channel, and to keep its buffers.
func (c *checker) isMessage(t types.Type) bool {
	s := structOf(t)
	return s != nil && !slices.ContainsFunc(slices.Collect(s.Fields()), func(field *types.Var) bool {
		switch t := field.Type(); t.Underlying().(type) {
		case *types.Basic, *types.Slice, *types.Array:
			return false
		default:
			return c.kindOf(t) != buffer && !isError(t) && !among(t.String(), "time.Time net.Addr")
		}
	})
}

var retainLike = regexp.MustCompile(`(?i)retain|ref$|acquire|share|hold`)

// retainsInALoop reports whether a function may count references by how often a loop runs.
func (w *walker) retainsInALoop() bool {
	for instr := range instructions(w.fn) {
		if c, ok := instr.(ssa.CallInstruction); ok && calleeOf(c.Common()) != nil && retainLike.MatchString(calleeOf(c.Common()).Name()) && w.together(instr.Block(), instr.Block()) {
			return true
		}
	}
	return false
}

// carry puts a new object at a path of the carrier x, and returns its name.
func (w *walker) carry(s *state, x sym, path string, o object) sym {
	y := x + path + "*"
	o.name, o.count, o.carried, o.lost = path[strings.LastIndexByte(path, '.')+1:], 1, true, o.lost || w.fansOut
	s.objects[y], s.memory[x+path] = o, cell{value: y}
	return y
}

// receiveCarried makes objects of the carried buffers of the function's own parameters.
func (w *walker) receiveCarried(s *state) {
	for i, v := range w.fn.Params {
		for _, k := range []kind{buffer, reader} {
			for _, path := range w.pathsTo(k, v.Type()) {
				w.carried = append(w.carried, carriedArgument{i, path, k})
				w.carry(s, nameOf(v), path, object{kind: k, parameter: len(w.inputs()) + len(w.carried)})
			}
		}
	}
}

// carriedArguments returns the further arguments of a call. One that is not followed is isNil.
func (w *walker) carriedArguments(s *state, c call, callee *summary) (args []sym) {
	for i, a := range callee.Carried {
		x, y := c.args[a.Carrier], isNil
		e, _ := callee.effectOn(len(c.args) + i)
		private, known := s.private[base(x)]
		if held, ok := s.memory[x+a.Path]; ok && s.objects[held.value].kind == a.Kind {
			y = held.value
		} else if !ok && (private || !known) && strings.HasPrefix(x, "<") && (e.Change != 0 || callee.lends(len(c.args)+i)) {
			y = w.carry(s, x, a.Path, object{kind: a.Kind})
		}
		here := c.instr.Block()
		v, ok := operands(c.instr.Common())[a.Carrier].(ssa.Instruction)
		newEachTurn := ok && w.together(v.Block(), here)
		if e.Change != 0 && w.together(here, here) && !newEachTurn {
			s.lose(y) // how many times is beyond us
		}
		args = append(args, y)
	}
	return args
}

// passCarrier is escape for the real argument i of a call, except that it spares the buffers which the summary accounts for.
func (w *walker) passCarrier(s *state, c call, i int, o outcome, callee *summary) {
	x, before, disposed := c.args[i], s.clone(), maps.Clone(w.disposed)
	first := len(c.args) - len(callee.Carried)
	w.escape(s, x)
	stays := before.private[x]
	for k, a := range callee.Carried {
		y, e := c.args[first+k], o.Effects[first+k]
		if a.Carrier != i {
			continue
		}
		if stays = stays && !e.Vague && !e.Lost && !e.Replaced; y == isNil {
			continue
		}
		object := before.objects[y]
		object.vague = object.vague || !before.private[base(x)] || e.Replaced && e.Change == 0
		w.disposed[object.origin] = disposed[object.origin] || object.vague
		object.replaced = object.replaced || e.Replaced
		if s.objects[y] = object; !e.Replaced {
			s.memory[x+a.Path] = cell{value: y}
		}
	}
	if stays {
		s.private[x] = true
	}
}

// agreeOnCarried leaves only the effects on carried buffers that every outcome has. The others tend to depend on some
// other field, such as a flag that says that the carrier is closed.
func (s *summary) agreeOnCarried() {
	first := len(s.Outcomes[0].Effects) - len(s.Carried)
	for i := first; i < len(s.Outcomes[0].Effects); i++ {
		agreed, certain := s.effectOn(i)
		agreed.Lost = agreed.Lost || !certain
		for _, o := range s.Outcomes {
			e := o.Effects[i]
			agreed.Replaced = agreed.Replaced || e.Replaced
			agreed.Used, agreed.Moves = agreed.Used && e.Used, agreed.Moves && e.Moves
		}
		for _, o := range s.Outcomes {
			if s.Carried[i-first].Kind == reader { // a call that fails early may not have read
				agreed.Moves = o.Effects[i].Moves
			}
			o.Effects[i] = agreed
		}
	}
}

// lends reports whether a result may be a loan of argument i.
func (s *summary) lends(i int) bool {
	return slices.ContainsFunc(s.Outcomes, func(o outcome) bool {
		return slices.ContainsFunc(o.Results, func(r result) bool { return r.LentBy == i+1 })
	})
}

// cargo says what a result carries. It is text so that results can be compared: "path:kind:argument" for each object,
// between spaces. The argument is the one that the object is, from 1, or 0 if the object is new.
type cargo string

// cargoOf describes the objects in x, which is about to be returned and which no other code can reach. It also returns them.
func (w *walker) cargoOf(s *state, x sym) (c cargo, all []sym) {
	if !s.private[base(x)] {
		return "", nil
	}
	for _, address := range slices.Sorted(maps.Keys(s.memory)) {
		path, ok := strings.CutPrefix(address, x+".")
		y := s.memory[address].value
		o := s.objects[y]
		isNew, isArgument := o.origin.IsValid() && o.count == 1, o.parameter > 0 && !o.carried && o.count > 0
		if ok && !strings.ContainsAny(path, "*[") && o.kind.counted() && !o.vague && !o.lost && (isNew || isArgument) && !slices.Contains(all, y) {
			c, all = c+cargo("."+path+":"+strconv.Itoa(int(o.kind))+":"+strconv.Itoa(o.parameter)+" "), append(all, y)
		}
	}
	return c, all
}

// each calls f for each object.
func (c cargo) each(f func(path string, k kind, argument int)) {
	for item := range strings.FieldsSeq(string(c)) {
		parts := strings.Split(item, ":")
		k, _ := strconv.Atoi(parts[1])
		argument, _ := strconv.Atoi(parts[2])
		f(parts[0], kind(k), argument)
	}
}

// unload makes x a carrier that only this function has.
func (w *walker) unload(s *state, c call, x sym, load cargo) {
	v := c.instr.Value()
	s.private[x] = true
	load.each(func(path string, k kind, argument int) {
		if argument > 0 {
			s.memory[x+path] = cell{value: c.args[argument-1]}
			s.update(c.args[argument-1], func(o *object) { o.carried, o.lost = true, o.lost || w.fansOut })
			return
		}
		o := object{kind: k, origin: v.Pos()}
		if v.Call.Signature().Results().Len() > 1 {
			o.err = lastResult(v)
		}
		s.update(w.carry(s, x, path, o), func(o *object) { o.name = w.variable(v.Pos(), 0, "the result") + path })
	})
}

// receiveCarrier makes x a carrier that has come from a channel. A message owns its buffers. So may any other carrier, if
// this function ever releases them, which is known only at the end.
func (w *walker) receiveCarrier(s *state, x sym, t types.Type, ok sym, pos token.Pos) {
	_, pointer := t.Underlying().(*types.Pointer)
	if pointer && !w.isMessage(t) {
		return
	}
	for _, path := range w.pathsIn(t) {
		s.private[x] = true
		y := w.carry(s, x, path, object{kind: buffer, origin: pos, received: true, err: ok, unproven: pointer || !w.isMessage(t)})
		s.update(y, func(o *object) { o.name = w.variable(pos, 0, "the message") + path })
	}
}

// doubtMessages is for a branch. If that tests what kind of message has come, there may be no buffer in it.
func (w *walker) doubtMessages(s *state, condition ssa.Value) {
	if w.testsCarrier(condition) {
		for x, o := range s.objects {
			o.doubtful = o.received && o.carried && !o.touched
			s.objects[x] = o
		}
	}
}

func (w *walker) testsCarrier(v ssa.Value) bool {
	switch v := v.(type) {
	case *ssa.UnOp:
		return w.testsCarrier(v.X)
	case *ssa.BinOp:
		return w.testsCarrier(v.X) || w.testsCarrier(v.Y)
	case *ssa.FieldAddr:
		return w.pathsIn(v.X.Type()) != nil && tellsKind(v.X.Type(), v.Field)
	case *ssa.Field:
		return w.pathsIn(v.X.Type()) != nil && tellsKind(v.X.Type(), v.Field)
	case *ssa.Call:
		return slices.ContainsFunc(v.Call.Args, func(arg ssa.Value) bool { return w.pathsIn(arg.Type()) != nil || isError(arg.Type()) })
	}
	return false
}

var aboutOneMessage = regexp.MustCompile(`(?i)id$|^seq|prio|topic|^key|deadline|expire|stale|cancel|attempt|retr`)

// tellsKind reports whether a field could say that a message has no buffer. Only a few names show that one does not.
func tellsKind(t types.Type, field int) bool {
	return !aboutOneMessage.MatchString(fieldName(t, field))
}
