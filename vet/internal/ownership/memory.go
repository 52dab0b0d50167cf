package ownership

import (
	"go/token"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"
)

func (w *walker) index(s *state, v *ssa.IndexAddr) {
	x := s.sym(v.X)
	if isBytes(v.X.Type()) && isCompared(v) {
		s.lose(x)
	} else if isBytes(v.X.Type()) || s.loans[x].ended.IsValid() {
		w.use(s, x, v.Pos())
	}
	if isBytes(v.X.Type()) && isTakenAsPointer(v) {
		w.escape(s, x)
	}
	if _, constant := v.Index.(*ssa.Const); !constant && s.private[base(x)] { // it could be any element
		w.escape(s, base(x))
	}
	s.define(v, x+"["+s.sym(v.Index)+"]")
}

func (w *walker) slice(s *state, v *ssa.Slice) {
	x := s.sym(v.X)
	_, isObject := s.objects[x]
	switch _, ofArray := v.X.Type().Underlying().(*types.Pointer); {
	case isObject || ofArray:
		s.values[v] = x
	case isBytes(v.Type()) || v.High == nil || s.sym(v.High) != "=0":
		w.derive(s, nameOf(v), x, v.Pos())
	}
}

func (w *walker) load(s *state, v ssa.Value, address sym) {
	if c, ok := s.memory[address]; ok {
		s.values[v] = c.value
		s.copyFields(c.value, address)
		if s.objects[c.value].carried && w.countsByLoop(v) {
			s.lose(c.value)
		}
		return
	}
	s.define(v, address+"*"+nameOf(v))
	x := s.sym(v)
	if private, known := s.private[base(address)]; known && !private {
		return
	}
	if _, isStruct := v.Type().Underlying().(*types.Struct); isStruct && w.kindOf(v.Type()) == untracked {
		s.copyFields(x, address)
		return
	}
	s.memory[address] = cell{value: x}
	if k := w.kindOf(v.Type()); k != untracked {
		name := "the buffer"
		if i := strings.LastIndexByte(address, '.'); i >= 0 && token.IsIdentifier(address[i+1:]) {
			name = address[i+1:]
		}
		s.objects[x] = object{kind: k, name: w.variable(v.Pos(), 0, name), count: 1, lost: w.countsByLoop(v)}
	}
}

// copyFields gives one struct what is known of another's fields.
func (s *state) copyFields(to, from sym) {
	copies := make(map[sym]cell)
	for address, c := range s.memory {
		if rest, ok := strings.CutPrefix(address, from); ok && rest != "" && strings.IndexByte(".[", rest[0]) >= 0 && !strings.Contains(rest, "*") {
			copies[to+rest] = cell{value: c.value}
		}
	}
	for address, c := range copies {
		s.memory[address] = c
		if _, known := s.private[base(to)]; !known && base(to) == base(from) {
			s.update(c.value, func(o *object) { o.vague = true })
		}
	}
}

func (w *walker) store(s *state, address, x sym, pos token.Pos) {
	private, known := s.private[base(address)]
	for other, c := range s.memory {
		if within(other, address) && !within(other, x) {
			s.replace(c.value)
			delete(s.memory, other)
		}
	}
	if known && !private { // a closure may use it at any time
		w.escape(s, x)
		s.lose(x)
		return
	}
	s.memory[address] = cell{x, pos}
	s.copyFields(address, x)
	if !private || strings.Contains(address, "[") {
		s.obscure(x)
	}
	if private {
		return
	}
	w.useLoan(s, x, pos)
	for _, y := range s.contents(x) {
		w.disposed[s.objects[y].origin], w.disposed[s.objects[s.loans[y].lender].origin] = true, true
		if s.private[y] {
			delete(s.private, y)
		}
		if y != x || strings.Contains(address, "[") {
			s.update(y, func(o *object) { o.vague = true })
		}
	}
}

// capture applies the making of a closure. One that is only called, deferred or started is followed
// by its summary, and any other may do what it likes with its variables.
func (w *walker) capture(s *state, v *ssa.MakeClosure) {
	followed := !slices.ContainsFunc(*v.Referrers(), func(user ssa.Instruction) bool {
		c, ok := user.(ssa.CallInstruction)
		return !ok || c.Common().Value != ssa.Value(v) && asGroupStart(user) == nil
	})
	fn := v.Fn.(*ssa.Function)
	if followed && fn.Synthetic == "" {
		return
	}
	for i, binding := range v.Bindings {
		x := s.sym(binding)
		if c, ok := s.memory[x]; ok && !writes(fn.FreeVars[i]) && isPlain(binding.Type()) && s.objects[c.value].kind == untracked {
			continue
		}
		for _, y := range s.contents(x) {
			s.lose(y)
			s.obscure(y)
		}
		if w.escape(s, x); base(x) == x {
			s.private[x] = false
		}
	}
}

// isPlain reports whether t points to a number, a string or a boolean.
func isPlain(t types.Type) bool {
	p, ok := t.Underlying().(*types.Pointer)
	if ok {
		_, ok = p.Elem().Underlying().(*types.Basic)
	}
	return ok
}

// writes reports whether a closure may assign to one of its variables.
func writes(v *ssa.FreeVar) bool {
	return v.Referrers() == nil || slices.ContainsFunc(*v.Referrers(), func(user ssa.Instruction) bool {
		_, loads := user.(*ssa.UnOp)
		return !loads
	})
}

// inList reports whether an address is in an element of an array or a slice, which a loop may go
// through, other than the arguments of a variadic call.
func inList(address ssa.Value) bool {
	switch v := address.(type) {
	case *ssa.FieldAddr:
		return inList(v.X)
	case *ssa.IndexAddr:
		array, ok := v.X.(*ssa.Alloc)
		return !ok || array.Comment != "varargs"
	}
	return false
}
