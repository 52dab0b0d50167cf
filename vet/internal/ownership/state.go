package ownership

import (
	"fmt"
	"go/token"
	"iter"
	"maps"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"
)

// A sym names a value or an address on one path, so that two with the same name are the same. It is
// text, built from the names of the SSA values that it depends on:
//
//	<t1>          the value of t1; <t1'> is what that was the last time round a loop
//	<t1>#0        a part of a tuple
//	<s>.buf       a field, or its address
//	<s>.buf*<t2>  what t2 found there
//	len(<p>)      a call that is taken to give the same answer again
//	=nil          a constant
type sym = string

func nameOf(v ssa.Value) sym { return "<" + v.Name() + ">" }

// roots yields the names of SSA values in x.
func roots(x sym) iter.Seq[sym] {
	return func(yield func(sym) bool) {
		for {
			start := strings.IndexByte(x, '<')
			if start < 0 {
				return
			}
			end := start + strings.IndexByte(x[start:], '>') + 1
			if !yield(x[start:end]) {
				return
			}
			x = x[end:]
		}
	}
}

// base returns the name that an address starts with.
func base(x sym) sym {
	if i := strings.IndexAny(x, ".[*"); i >= 0 {
		return x[:i]
	}
	return x
}

// within reports whether address is x, or is reached through it.
func within(address, x sym) bool {
	rest, ok := strings.CutPrefix(address, x)
	return ok && (rest == "" || strings.IndexByte(".[*", rest[0]) >= 0)
}

// A cell is what an address holds.
type cell struct {
	value  sym
	stored token.Pos // where this function put it there, if it did
}

// A state is what is known at one point of one path.
type state struct {
	values  map[ssa.Value]sym // those that are not just their own name
	memory  map[sym]cell
	private map[sym]bool // variables that no other code can reach; false for those that a closure may write
	objects map[sym]object
	loans   map[sym]loan
	facts   map[sym]fact
	defers  []call
	told    bool // a condition has asked the caller who owns what
}

func newState() *state {
	return &state{
		values: map[ssa.Value]sym{}, memory: map[sym]cell{}, private: map[sym]bool{},
		objects: map[sym]object{}, loans: map[sym]loan{}, facts: map[sym]fact{},
	}
}

func (s *state) clone() *state {
	return &state{
		maps.Clone(s.values), maps.Clone(s.memory), maps.Clone(s.private),
		maps.Clone(s.objects), maps.Clone(s.loans), maps.Clone(s.facts), slices.Clone(s.defers), s.told,
	}
}

// key is the same for two states only if they are.
func (s *state) key() string {
	var values []string
	for v, x := range s.values {
		values = append(values, v.Name()+x)
	}
	slices.Sort(values)
	return fmt.Sprint(values, s.memory, s.private, s.objects, s.loans, s.facts, s.defers, s.told)
}

func (s *state) sym(v ssa.Value) sym {
	switch v := v.(type) {
	case *ssa.Const:
		if v.Value == nil {
			return isNil
		}
		return constantSym(v.Value.ExactString())
	case *ssa.Global:
		return fmt.Sprintf("@%p", v)
	}
	if x, ok := s.values[v]; ok {
		return x
	}
	return nameOf(v)
}

// constantSym keeps the text of a constant from being taken for a part of a sym.
func constantSym(text string) sym {
	if strings.ContainsAny(text, `"./`) {
		return fmt.Sprintf("=x%x", text)
	}
	return "=" + text
}

// define gives v a name that is made of others. In a loop that could grow for ever, so it is bounded.
func (s *state) define(v ssa.Value, x sym) {
	const longest = 100
	if len(x) <= longest {
		s.values[v] = x
	}
}

// contents returns x and all that can be reached through it.
func (s *state) contents(x sym) []sym {
	all := []sym{x}
	for i := 0; i < len(all); i++ {
		start := len(all)
		for address, c := range s.memory {
			if within(address, all[i]) && !slices.Contains(all, c.value) {
				all = append(all, c.value)
			}
		}
		slices.Sort(all[start:])
	}
	return all
}

// prune forgets what the live values cannot lead to, so that paths which differ only in that become one.
// It returns the names that remain in use.
func (s *state) prune(live map[ssa.Value]bool) map[sym]bool {
	maps.DeleteFunc(s.values, func(v ssa.Value, _ sym) bool { return !live[v] })
	used := make(map[sym]bool)
	use := func(x sym) {
		for root := range roots(x) {
			used[root] = true
		}
	}
	unused := func(x sym) bool {
		for root := range roots(x) {
			if !used[root] {
				return true
			}
		}
		return false
	}
	for v := range live {
		use(s.sym(v))
	}
	for _, d := range s.defers {
		use(strings.Join(d.args, ""))
	}
	for n := -1; n != len(used); {
		n = len(used)
		for address, c := range s.memory {
			if !unused(address) || s.outlives(address, c) {
				use(address + c.value)
			}
		}
		for x, l := range s.loans {
			if !unused(x) || l.shared.IsValid() {
				use(x + l.lender)
			}
		}
	}
	maps.DeleteFunc(s.memory, func(address sym, _ cell) bool { return unused(address) })
	maps.DeleteFunc(s.private, func(x sym, _ bool) bool { return unused(x) })
	maps.DeleteFunc(s.loans, func(x sym, _ loan) bool { return unused(x) })
	maps.DeleteFunc(s.facts, func(x sym, _ fact) bool { return unused(x) })
	maps.DeleteFunc(s.objects, func(x sym, o object) bool { return unused(x) && !o.leaks() && o.parameter == 0 })
	return used
}

// outlives reports whether this function has left something that it follows where others will find it.
func (s *state) outlives(address sym, c cell) bool {
	_, isObject := s.objects[c.value]
	_, isLoan := s.loans[c.value]
	return (isObject || isLoan) && c.stored.IsValid() && !s.private[base(address)]
}

// age makes way for a new value of the given name. What was older still is forgotten.
func (s *state) age(name sym) {
	old := strings.TrimSuffix(name, ">") + "'>"
	gone := func(x sym) bool { return strings.Contains(x, old) }
	renamed := func(x sym) sym { return strings.ReplaceAll(x, name, old) }
	for v, x := range s.values {
		if s.values[v] = renamed(x); gone(x) {
			delete(s.values, v)
		}
	}
	s.memory = rekey(s.memory, gone, renamed, func(c cell) (cell, bool) { return cell{renamed(c.value), c.stored}, !gone(c.value) })
	s.private = rekey(s.private, gone, renamed, func(p bool) (bool, bool) { return p, true })
	s.facts = rekey(s.facts, gone, renamed, func(f fact) (fact, bool) { return f, true })
	s.objects = rekey(s.objects, gone, renamed, func(o object) (object, bool) {
		o.err = renamed(o.err)
		return o, true
	})
	s.loans = rekey(s.loans, gone, renamed, func(l loan) (loan, bool) {
		keep := !gone(l.lender) || l.ended.IsValid()
		l.lender = renamed(l.lender)
		return l, keep
	})
	for i, d := range s.defers {
		s.defers[i].args = nil
		for _, x := range d.args {
			if gone(x) {
				x = isNil
			}
			s.defers[i].args = append(s.defers[i].args, renamed(x))
		}
	}
}

func rekey[V cell | bool | fact | object | loan](m map[sym]V, gone func(sym) bool, renamed func(sym) sym, update func(V) (V, bool)) map[sym]V {
	next := make(map[sym]V, len(m))
	for x, v := range m {
		if v, keep := update(v); keep && !gone(x) {
			next[renamed(x)] = v
		}
	}
	return next
}
