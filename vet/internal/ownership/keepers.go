package ownership

import (
	"go/token"
	"go/types"
	"maps"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"
)

// A helper such as a setter may leave one of its arguments in a field of another. If the package releases that field
// somewhere, the struct has taken the buffer over, and the caller treats the call as if it had made the store itself.
// Otherwise the struct may only have borrowed the buffer, as a decoder does in its Reset.

// A keeper is the field in which a function leaves an argument.
type keeper struct {
	Carrier int    // the argument that has the field, from 1
	Path    string // such as ".header.body"
}

// findKeepingStores notes each store to a field that some function of the package releases.
func (c *checker) findKeepingStores(functions []*ssa.Function) {
	released, stores := make(map[*types.Var]bool), make(map[token.Pos]*types.Var)
	for _, fn := range functions {
		for instr := range instructions(fn) {
			switch instr := instr.(type) {
			case *ssa.Store:
				stores[instr.Pos()] = fieldAt(instr.Addr)
			case ssa.CallInstruction:
				released[fieldReleasedBy(instr.Common())] = true
			}
		}
	}
	c.keepingStores = make(map[token.Pos]bool)
	for pos, field := range stores {
		c.keepingStores[pos] = field != nil && released[field]
	}
}

// fieldReleasedBy returns the field on which a call invokes Release, or nil.
func fieldReleasedBy(call *ssa.CallCommon) *types.Var {
	method := calleeOf(call)
	if method == nil || method.Name() != "Release" || method.Signature().Recv() == nil || len(operands(call)) == 0 {
		return nil
	}
	if load, ok := operands(call)[0].(*ssa.UnOp); ok {
		return fieldAt(load.X)
	}
	return nil
}

// fieldAt returns the field that v is the address of, or nil.
func fieldAt(v ssa.Value) *types.Var {
	if address, ok := v.(*ssa.FieldAddr); ok && structOf(address.X.Type()) != nil {
		return structOf(address.X.Type()).Field(address.Field).Origin()
	}
	return nil
}

// noteKeepers adds the keepers of the function's parameters to their effects, at a return.
func (w *walker) noteKeepers(s *state, effects []effect) {
	for _, address := range slices.Sorted(maps.Keys(s.memory)) {
		c, path := s.memory[address], address[len(base(address)):]
		o := s.objects[c.value]
		if w.retains || !w.keepingStores[c.stored] || strings.ContainsAny(path, "*[") || o.kind != buffer || o.parameter == 0 || o.carried || o.lost {
			continue
		}
		carrier := slices.IndexFunc(w.fn.Params, func(p *ssa.Parameter) bool { return nameOf(p) == base(address) })
		if carrier >= 0 && s.outlives(address, c) {
			effects[o.parameter-1].KeptBy = keeper{carrier + 1, path}
		}
	}
}

// keep makes the store that a callee has made of x. private says that no other code could reach the carrier before the
// call. x is vague by now, so if the callee has let the carrier escape, no leak is reported wrongly.
func (w *walker) keep(s *state, c call, x sym, k keeper, private bool) {
	carrier := c.args[k.Carrier-1]
	if private {
		s.private[base(carrier)] = true
	}
	w.keepingStores[c.instr.Pos()] = true // for the callers of this function
	w.store(s, carrier+k.Path, x, c.instr.Pos())
}
