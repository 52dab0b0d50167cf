package ownership

import (
	"go/types"

	"golang.org/x/tools/go/ssa"
)

// findHandlers finds the functions that are given to ReceiveLoop, and so own the buffers that they get.
func (c *checker) findHandlers(functions []*ssa.Function) {
	c.handlers = make(map[*ssa.Function]bool)
	for _, fn := range functions {
		for instr := range instructions(fn) {
			if call, ok := instr.(ssa.CallInstruction); ok {
				c.findHandler(call.Common())
			}
		}
	}
}

func (c *checker) findHandler(call *ssa.CallCommon) {
	if callee := calleeOf(call); callee == nil || callee.Name() != "ReceiveLoop" || !c.isLibrary(callee.Pkg()) {
		return
	}
	v := call.Args[len(call.Args)-1]
	if closure, ok := v.(*ssa.MakeClosure); ok {
		v = closure.Fn
	}
	if fn, ok := v.(*ssa.Function); ok {
		if method, ok := fn.Object().(*types.Func); ok {
			fn = fn.Prog.FuncValue(method)
		}
		c.handlers[fn] = true
	}
}

// checkHandler sets w.batch if the handler goes through its buffers in one loop, and does nothing else
// with the slice. With two loops, one may release what the other has used.
func (w *walker) checkHandler() {
	reads := w.fn.Params[len(w.fn.Params)-1]
	var places []*ssa.IndexAddr
	for _, user := range *reads.Referrers() {
		call, _ := user.(*ssa.Call)
		switch place, indexes := user.(*ssa.IndexAddr); {
		case indexes && (len(places) == 0 || place.Index == places[0].Index):
			places = append(places, place)
		case call == nil || call.Call.Value.Name() != "len":
			return
		}
	}
	switch {
	case len(places) == 0:
		w.report(w.fn.Pos(), "this handler releases none of its buffers")
	case w.together(places[0].Block(), places[0].Block()):
		w.batch = places[0]
	}
}
