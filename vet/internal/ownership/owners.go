package ownership

import (
	"go/token"
	"go/types"
	"regexp"
	"slices"

	"golang.org/x/tools/go/ssa"
)

// An owner is a field that holds references: a buffer, a pooled slice, or a slice or a map of buffers. A path through
// one function cannot show that an owner forgets what it holds, so this file looks at every access to the field in the
// package. Only an unexported field has all of them there.
type owner struct {
	field    *types.Var
	accesses []access
}

// An access is what one place does with an owner.
type access struct {
	what  accessKind
	instr ssa.Instruction
	of    ssa.Value // the struct
	value ssa.Value // that is stored, if any
}

type accessKind uint8

const (
	releases accessKind = iota // it certainly gives up what it has read
	takes                      // it may, or may pass that on to code that does
	tests                      // it looks at whether there is anything
	adds                       // it appends to a slice
	sets                       // it assigns a buffer to the field, or to an entry
	clears                     // it empties the field, or an entry, or cuts the slice
)

var (
	closeLike = regexp.MustCompile(`(?i)^(close|release|free|destroy|dispose|shutdown|stop|cleanup)$`)
	setLike   = regexp.MustCompile(`(?i)^(set|put|store|update|replace|swap|save|cache|remember|reload|refresh|grow|resize)`)
)

func (c *checker) checkOwners(functions []*ssa.Function) {
	g, owners := newCallGraph(functions), c.findOwners(functions)
	for _, o := range owners {
		held := o.has(releases) || slices.ContainsFunc(o.accesses, func(a access) bool { return a.value != nil && c.isOwned(a.value, g, 0) })
		switch {
		case !held:
		case !o.has(releases) && !o.has(takes):
			c.reportForgotten(o, functions)
		default:
			c.checkLastValue(o, functions)
			c.checkOverwrites(o, g)
		}
	}
}

func (o *owner) has(what accessKind) bool {
	return slices.ContainsFunc(o.accesses, func(a access) bool { return a.what == what })
}

// in reports whether one of some functions has an access of one of some kinds.
func (o *owner) in(functions []*ssa.Function, what ...accessKind) bool {
	return slices.ContainsFunc(o.accesses, func(a access) bool {
		return slices.Contains(what, a.what) && slices.Contains(functions, a.instr.Parent())
	})
}

// closerOf returns the method that ends the struct which has the field, or nil.
func closerOf(o *owner, functions []*ssa.Function) *ssa.Function {
	for _, fn := range functions {
		if recv := fn.Signature.Recv(); recv != nil && closeLike.MatchString(fn.Name()) && structOf(recv.Type()) != nil &&
			slices.Contains(slices.Collect(structOf(recv.Type()).Fields()), o.field) {
			return fn
		}
	}
	return nil
}

func (c *checker) reportForgotten(o *owner, functions []*ssa.Function) {
	if closer := closerOf(o, functions); closer != nil {
		c.report(closer.Pos(), "%s does not release %s, and nothing else does", closer.Name(), o.field.Name())
	} else {
		c.report(o.field.Pos(), "%s is given references, and nothing releases them", o.field.Name())
	}
}

// checkLastValue reports a Close that leaves out a field which is released only to be replaced.
func (c *checker) checkLastValue(o *owner, functions []*ssa.Function) {
	closer := closerOf(o, functions)
	if closer != nil && !slices.ContainsFunc(o.accesses, func(a access) bool {
		fn := a.instr.Parent()
		return a.what == takes || a.what == clears || a.what == releases && (fn == closer || !o.in([]*ssa.Function{fn}, sets))
	}) {
		c.report(closer.Pos(), "%s does not release %s, which is released only when it is replaced", closer.Name(), o.field.Name())
	}
}

// checkOverwrites reports the places that put something else in the field, with no look at what was there.
func (c *checker) checkOverwrites(o *owner, g callGraph) {
	filledAtBirth := slices.ContainsFunc(o.accesses, func(a access) bool { return a.what == sets && isNew(a.of) })
	for _, a := range o.accesses {
		fn := a.instr.Parent()
		if a.what != sets && a.what != clears || isNew(a.of) || fn.Parent() != nil || o.isSeenToFor(fn, g) || g.isPartOfBirth(fn) {
			continue
		}
		update, inMap := a.instr.(*ssa.MapUpdate)
		switch guarded := (o.in(g.around(fn), tests) || testsAField(fn)) && !o.expectsEntry(a); {
		case a.what == clears:
			// What another function has taken may be the very reference that this one forgets.
			if !o.has(takes) && !hasPrefix(fn.Name(), "init Init") && (o.has(adds) || filledAtBirth || !guarded) {
				c.report(a.instr.Pos(), "this drops what %s holds without releasing it", o.field.Name())
			}
		case guarded:
		case inMap && setLike.MatchString(fn.Name()) && isFromParameter(update.Key):
			c.report(a.instr.Pos(), "this overwrites an entry of %s without releasing what was there", o.field.Name())
		case !inMap && o.endsOnlyInClose() && (setLike.MatchString(fn.Name()) || filledAtBirth && !o.has(takes) && !o.has(clears)):
			c.report(a.instr.Pos(), "this overwrites %s without releasing what was there", o.field.Name())
		}
	}
}

// isSeenToFor reports whether the references that fn drops may be released by fn, or by a function that is called with it.
// One that fn does not call, and that empties what it releases, leaves nothing for fn to drop.
func (o *owner) isSeenToFor(fn *ssa.Function, g callGraph) bool {
	own := g.below([]*ssa.Function{fn})
	return o.in(g.around(fn), takes) || slices.ContainsFunc(g.around(fn), func(other *ssa.Function) bool {
		just := []*ssa.Function{other}
		return o.in(just, releases) && (slices.Contains(own, other) || slices.Contains(g.below(just), fn) || !o.dropsEntryIn(other))
	})
}

// dropsEntryIn reports whether fn overwrites or deletes an entry of the map that it has just looked up.
func (o *owner) dropsEntryIn(fn *ssa.Function) bool {
	return slices.ContainsFunc(o.accesses, func(a access) bool { return a.instr.Parent() == fn && o.expectsEntry(a) })
}

// expectsEntry reports whether an access overwrites or deletes an entry of a map, whatever a lookup just before it has
// found. Such a lookup guards nothing. It shows that there may be an entry to release.
func (o *owner) expectsEntry(a access) bool {
	if _, updates := a.instr.(*ssa.MapUpdate); !updates && !isBuiltin(a.instr, "delete") {
		return false
	}
	return slices.ContainsFunc(o.accesses, func(test access) bool {
		found, ok := test.instr.(*ssa.Extract)
		return ok && test.what == tests && test.of == a.of && found.Block() == a.instr.Block()
	})
}

// endsOnlyInClose reports whether the field, once it is set, is never empty again while its struct is in use.
func (o *owner) endsOnlyInClose() bool {
	return !slices.ContainsFunc(o.accesses, func(a access) bool {
		fn := a.instr.Parent()
		return (a.what == releases || a.what == clears) && !closeLike.MatchString(fn.Name()) && !o.in([]*ssa.Function{fn}, sets)
	})
}

// isNew reports whether a struct is one that its function has just made or been handed by a call.
func isNew(v ssa.Value) bool {
	switch v := v.(type) {
	case *ssa.Parameter, *ssa.FreeVar, *ssa.Global, *ssa.Lookup:
		return false
	case *ssa.Extract:
		return isNew(v.Tuple)
	case *ssa.TypeAssert:
		return isNew(v.X)
	case *ssa.FieldAddr:
		return isNew(v.X)
	case *ssa.UnOp:
		if variable, ok := v.X.(*ssa.Alloc); ok { // a parameter that a closure captures
			return !slices.ContainsFunc(*variable.Referrers(), func(user ssa.Instruction) bool {
				store, ok := user.(*ssa.Store)
				return ok && isParameter(store.Val)
			})
		}
		return isNew(v.X)
	}
	return true
}

func isFromParameter(v ssa.Value) bool {
	if conversion, ok := v.(*ssa.Convert); ok {
		v = conversion.X
	}
	return isParameter(v)
}

// testsAField reports whether some branch of a function depends on a flag or a state that is kept in a field.
func testsAField(fn *ssa.Function) bool {
	var fromField func(v ssa.Value) bool
	fromField = func(v ssa.Value) bool {
		switch v := v.(type) {
		case *ssa.UnOp:
			return fromField(v.X)
		case *ssa.BinOp:
			return (v.Op == token.EQL || v.Op == token.NEQ) && (fromField(v.X) || fromField(v.Y))
		}
		_, is := v.(*ssa.FieldAddr)
		return is
	}
	for instr := range instructions(fn) {
		if branch, ok := instr.(*ssa.If); ok && fromField(branch.Cond) {
			return true
		}
	}
	return false
}
