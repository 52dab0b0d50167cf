package ownership

import (
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"
)

// This file sorts the accesses to an owner into their kinds, for owners.go.

// findOwners returns the package's fields that could be owners, in the order in which they are first used.
func (c *checker) findOwners(functions []*ssa.Function) (all []*owner) {
	ownerOf := func(t types.Type, i int) *owner {
		if structOf(t) == nil {
			return nil
		}
		field := structOf(t).Field(i).Origin()
		if field.Pkg() != c.Pkg || field.Exported() && c.Pkg.Name() != "main" || field.Embedded() || !c.holds(field.Type()) {
			return nil
		}
		at := slices.IndexFunc(all, func(o *owner) bool { return o.field == field })
		if at < 0 {
			at, all = len(all), append(all, &owner{field: field})
		}
		return all[at]
	}
	for _, fn := range functions {
		for instr := range instructions(fn) {
			switch v := instr.(type) {
			case *ssa.FieldAddr:
				if o := ownerOf(v.X.Type(), v.Field); o != nil {
					accessor{c, o, v.X}.address(v)
				}
			case *ssa.Field:
				if o := ownerOf(v.X.Type(), v.Field); o != nil {
					accessor{c, o, v.X}.value(v, 0)
				}
			}
		}
	}
	return all
}

// holds reports whether a field of type t could be an owner.
func (c *checker) holds(t types.Type) bool { return isBytes(t) || c.kindOf(t) == buffer || c.isList(t) }

// isList reports whether t is a slice or a map of buffers.
func (c *checker) isList(t types.Type) bool {
	switch list := t.Underlying().(type) {
	case *types.Slice:
		return c.kindOf(list.Elem()) == buffer
	case *types.Map:
		return c.kindOf(list.Elem()) == buffer
	}
	return false
}

// An accessor follows one mention of an owner.
type accessor struct {
	*checker
	owner *owner
	of    ssa.Value
}

func (a accessor) note(what accessKind, instr ssa.Instruction, value ssa.Value) {
	a.owner.accesses = append(a.owner.accesses, access{what, instr, a.of, value})
}

// address follows that of the field, or of one of its elements.
func (a accessor) address(v ssa.Value) {
	for _, user := range *v.Referrers() {
		switch user := user.(type) {
		case *ssa.UnOp:
			a.value(user, 0)
		case *ssa.Store:
			if user.Addr != v {
				a.note(takes, user, nil)
			} else if _, element := v.(*ssa.IndexAddr); element {
				a.note(adds, user, user.Val) // which element is beyond us
			} else {
				a.store(user)
			}
		default:
			a.note(takes, user, nil)
		}
	}
}

func (a accessor) store(store *ssa.Store) {
	switch v := store.Val.(type) {
	case *ssa.Const:
		a.note(clears, store, nil)
	case *ssa.MakeMap, *ssa.MakeSlice, *ssa.Slice:
		if a.isList(v.Type()) {
			a.note(clears, store, nil)
		} else {
			a.note(adds, store, nil)
		}
	case *ssa.Call:
		if !isBuiltin(v, "append") {
			a.storeValue(store)
			return
		}
		a.note(adds, store, nil)
		for _, element := range listedIn(v) {
			a.note(adds, store, element)
		}
	default:
		a.storeValue(store)
	}
}

func (a accessor) storeValue(store *ssa.Store) {
	if a.isList(store.Val.Type()) {
		a.note(adds, store, nil)
	} else {
		a.note(sets, store, store.Val)
	}
}

// listedIn returns the arguments that a variadic call, such as one of append, lists one by one.
func listedIn(call *ssa.Call) (elements []ssa.Value) {
	list, ok := call.Call.Args[len(call.Call.Args)-1].(*ssa.Slice)
	if !ok || list.X.Referrers() == nil {
		return nil
	}
	for _, user := range *list.X.Referrers() {
		if element, ok := user.(*ssa.IndexAddr); ok {
			for _, use := range *element.Referrers() {
				if store, ok := use.(*ssa.Store); ok {
					elements = append(elements, store.Val)
				}
			}
		}
	}
	return elements
}

// value follows what has been read from the field: all of it, or one of its buffers.
func (a accessor) value(v ssa.Value, depth int) {
	const deepest = 6
	for _, user := range *v.Referrers() {
		if depth == deepest {
			a.note(takes, user, nil)
			continue
		}
		switch user := user.(type) {
		case *ssa.BinOp:
			a.note(tests, user, nil)
		case *ssa.MakeInterface, *ssa.ChangeInterface, *ssa.Range, *ssa.Next, *ssa.Lookup, *ssa.Slice, *ssa.Phi:
			a.value(user.(ssa.Value), depth+1)
		case *ssa.Extract:
			if a.kindOf(user.Type()) == buffer {
				a.value(user, depth+1)
			} else if _, lookup := v.(*ssa.Lookup); lookup {
				a.note(tests, user, nil)
			}
		case *ssa.IndexAddr:
			if !isBytes(v.Type()) {
				a.address(user)
			}
		case *ssa.Convert: // to a string
		case *ssa.MapUpdate:
			if user.Map == v {
				a.note(sets, user, user.Value)
			} else {
				a.note(takes, user, nil)
			}
		case *ssa.Store:
			if isRetainedVariable(user.Addr) {
				continue
			}
			if fieldAt(user.Addr) != a.owner.field {
				a.passOn(user, v)
			}
		case ssa.CallInstruction:
			a.call(user, v, depth)
		default:
			a.passOn(user, v)
		}
	}
}

// passOn notes that v goes where it is not followed. If it has been retained first, that is another reference.
func (a accessor) passOn(user ssa.Instruction, v ssa.Value) {
	if !isRetained(v) {
		a.note(takes, user, nil)
	}
}

func isRetained(v ssa.Value) bool {
	return slices.ContainsFunc(*v.Referrers(), func(user ssa.Instruction) bool {
		c, ok := user.(*ssa.Call)
		return ok && calleeOf(&c.Call) != nil && calleeOf(&c.Call).Name() == "Retain"
	})
}

// isRetainedVariable is isRetained for a variable that SSA keeps in memory, such as a named result beside a defer.
func isRetainedVariable(address ssa.Value) bool {
	variable, ok := address.(*ssa.Alloc)
	return ok && slices.ContainsFunc(*variable.Referrers(), func(user ssa.Instruction) bool {
		load, ok := user.(*ssa.UnOp)
		return ok && isRetained(load)
	})
}

func (a accessor) call(c ssa.CallInstruction, v ssa.Value, depth int) {
	switch {
	case isBuiltin(c, "delete clear") && a.isList(v.Type()):
		a.note(clears, c, nil)
	case isBuiltin(c, "append") && c.Common().Args[0] == v:
		a.value(c.Value(), depth+1)
	case isBuiltin(c, "len cap clear"), isBuiltin(c, "copy append") && isBytes(v.Type()):
	default:
		switch change, known := a.changeBy(c, v); {
		case known && change < 0:
			a.note(releases, c, nil)
		case !known:
			a.passOn(c, v)
		}
	}
}

// changeBy returns what a call does to the references to one of its arguments, if that is known.
func (c *checker) changeBy(call ssa.CallInstruction, v ssa.Value) (change int, known bool) {
	i, fn := slices.Index(operands(call.Common()), v), calleeOf(call.Common())
	if _, isBuiltin := call.Common().Value.(*ssa.Builtin); isBuiltin || i < 0 || c.isList(v.Type()) {
		return 0, false
	}
	found, _ := c.summaryOf(call.Common(), untracked)
	if found == nil {
		return 0, borrows(fn) && !cutsFrom(fn) || isStandard(fn) && isStream(v.Type())
	}
	e, certain := found.effectOn(i)
	returned := slices.ContainsFunc(found.Outcomes, func(o outcome) bool {
		return slices.ContainsFunc(o.Results, func(r result) bool { return r.Same == i+1 || r.Carries != "" })
	})
	return e.Change, certain && !e.Vague && !e.Lost && !returned
}

// isOwned reports whether v is certainly a reference that its function owns, and does nothing else with but store.
func (c *checker) isOwned(v ssa.Value, g callGraph, depth int) bool {
	if v = unboxed(v); v.Referrers() == nil || depth > 2 {
		return false
	}
	kept := 0
	for _, user := range *v.Referrers() {
		switch user := user.(type) {
		case ssa.CallInstruction:
			change, known := c.changeBy(user, v)
			if change < 0 {
				return false
			}
			if !known && !isBuiltin(user, "len cap copy") {
				kept++
			}
		case *ssa.IndexAddr, *ssa.BinOp:
		default:
			kept++
		}
	}
	if kept != 1 {
		return false
	}
	switch v := v.(type) {
	case *ssa.Parameter:
		i := slices.Index(v.Parent().Params, v)
		return isRetained(v) || slices.ContainsFunc(g.callers[v.Parent()], func(call ssa.CallInstruction) bool {
			return c.isOwned(call.Common().Args[i], g, depth+1)
		})
	case *ssa.Extract:
		call, ok := v.Tuple.(*ssa.Call)
		return ok && c.returnsOwned(call, v.Index, g, depth)
	case *ssa.Call:
		return c.returnsOwned(v, 0, g, depth)
	case *ssa.UnOp:
		return v.Op == token.ARROW && c.kindOf(v.Type()) == buffer
	}
	return false
}

func (c *checker) returnsOwned(call *ssa.Call, i int, g callGraph, depth int) bool {
	found, _ := c.summaryOf(&call.Call, untracked)
	if found != nil && found.passesOn() {
		return c.isOwned(call.Call.Args[0], g, depth)
	}
	return found != nil && slices.ContainsFunc(found.Outcomes, func(o outcome) bool { return o.Results[i].Owned.counted() })
}

// A callGraph has the static calls within a package. A function counts as calling its closures.
type callGraph struct {
	callers map[*ssa.Function][]ssa.CallInstruction
	callees map[*ssa.Function][]*ssa.Function
}

func newCallGraph(functions []*ssa.Function) callGraph {
	g := callGraph{make(map[*ssa.Function][]ssa.CallInstruction), make(map[*ssa.Function][]*ssa.Function)}
	for _, fn := range functions {
		g.callees[fn] = slices.Clone(fn.AnonFuncs)
		for instr := range instructions(fn) {
			if call, ok := instr.(ssa.CallInstruction); ok && call.Common().StaticCallee() != nil {
				callee := call.Common().StaticCallee()
				if callee.Origin() != nil {
					callee = callee.Origin()
				}
				g.callers[callee], g.callees[fn] = append(g.callers[callee], call), append(g.callees[fn], callee)
			}
		}
	}
	return g
}

// around returns fn, all that it calls, and for an unexported one, its callers and all that they call.
func (g callGraph) around(fn *ssa.Function) []*ssa.Function {
	all := []*ssa.Function{fn}
	for _, call := range g.callers[fn] {
		if !token.IsExported(fn.Name()) && call.Parent().Signature.Recv() != nil {
			all = append(all, call.Parent())
		}
	}
	return g.below(all)
}

// below adds to some functions all that they call.
func (g callGraph) below(all []*ssa.Function) []*ssa.Function {
	for i := 0; i < len(all); i++ {
		for _, callee := range g.callees[all[i]] {
			if !slices.Contains(all, callee) {
				all = append(all, callee)
			}
		}
	}
	return all
}

// isPartOfBirth reports whether fn is called only on a struct that its caller has just allocated.
func (g callGraph) isPartOfBirth(fn *ssa.Function) bool {
	return len(g.callers[fn]) > 0 && !token.IsExported(fn.Name()) && !slices.ContainsFunc(g.callers[fn], func(call ssa.CallInstruction) bool {
		return len(call.Common().Args) == 0 || !isNew(call.Common().Args[0])
	})
}
