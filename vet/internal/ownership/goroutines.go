package ownership

import (
	"go/token"
	"go/types"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/tools/go/ssa"
)

// This file is what passes between goroutines: go statements, channels and select.

// spawn applies a go statement.
func (w *walker) spawn(s *state, c call) {
	found, _ := w.summaryAt(s, c)
	pos := c.instr.Pos()
	for i, x := range w.variables(s, c) {
		w.use(s, x, pos)
		e, certain := found.effectOn(i)
		certain = certain || found == nil && borrows(calleeOf(c.instr.Common()))
		switch o := s.objects[x]; {
		case o.kind == untracked:
			if !certain || e.Vague || s.loans[x].lender == "" {
				w.escape(s, x)
			}
			w.share(s, x, pos)
		case certain && e.Change == -1 && o.kind.counted() && !e.Vague && !e.Lost:
			w.drop(s, x, sent, site{pos: pos})
		case certain && e.Change == 0 && o.kind.counted() && !e.Vague && !e.Lost && !e.Counts:
			w.disposed[o.origin] = true
			s.update(x, func(o *object) { o.lentAt = pos })
		default:
			w.escape(s, x)
			s.lose(x)
		}
	}
}

// A groupStart is a call such as WaitGroup.Go, seen as the go statement that it stands for.
type groupStart struct {
	ssa.CallInstruction
	closure ssa.CallCommon
}

func (g *groupStart) Common() *ssa.CallCommon { return &g.closure }

// asGroupStart returns that view of an instruction, or nil if it is no such call of a function literal.
func asGroupStart(instr ssa.Instruction) *groupStart {
	c, ok := instr.(*ssa.Call)
	if !ok || calleeOf(&c.Call) == nil || !among(calleeOf(&c.Call).FullName(), "(*sync.WaitGroup).Go (*golang.org/x/sync/errgroup.Group).Go") {
		return nil
	}
	closure, ok := c.Call.Args[len(c.Call.Args)-1].(*ssa.MakeClosure)
	if !ok || closure.Fn.(*ssa.Function).Synthetic != "" || len(*closure.Referrers()) != 1 {
		return nil
	}
	return &groupStart{c, ssa.CallCommon{Value: closure}}
}

// send hands v and its contents to another goroutine.
func (w *walker) send(s *state, v ssa.Value, pos token.Pos) {
	x := s.sym(v)
	for y, o := range s.objects {
		if o.unproven && !slices.Contains(s.contents(x), y) { // this may be the answer that its sender waits for
			s.update(y, func(o *object) { o.vague = true })
		}
	}
	all := s.contents(x)
	if _, pointer := v.Type().Underlying().(*types.Pointer); pointer && w.pathsIn(v.Type()) != nil && !w.isMessage(v.Type()) {
		for _, y := range all {
			s.update(y, func(o *object) { o.lost = o.lost || o.carried })
		}
	}
	for _, y := range all {
		// A message that has both a buffer and a slice of it keeps the slice alive.
		if w.useLoan(s, y, pos); slices.Contains(all, s.loans[y].lender) {
			delete(s.loans, y)
		}
	}
	for _, y := range all {
		if o := s.objects[y]; o.kind == buffer || o.kind == pooledSlice {
			w.drop(s, y, sent, site{pos: pos})
		} else {
			s.update(y, func(o *object) { o.vague = true })
			w.share(s, y, pos)
		}
	}
	s.forgetFields(x)
}

// wait notes that this goroutine has waited for another, which may so have finished with what it got.
func (s *state) wait() {
	for x, o := range s.objects {
		o.lentAt, o.lost = token.NoPos, o.lost || o.end == sent && o.ended.IsValid()
		s.objects[x] = o
	}
	for x, l := range s.loans {
		l.shared = token.NoPos
		s.loans[x] = l
	}
}

// answer notes that this goroutine has signalled to another, which may only have lent what it sent.
func (s *state) answer() {
	for x, o := range s.objects {
		o.vague = o.vague || o.received
		s.objects[x] = o
	}
}

// isSignal reports whether a message of this type only says that something is done.
func isSignal(t types.Type) bool {
	s, isStruct := t.Underlying().(*types.Struct)
	return isStruct && s.NumFields() == 0 || isError(t) || types.Identical(t, types.Typ[types.Bool])
}

// receive makes x a value from a channel. ok is false if there was none.
func (w *walker) receive(s *state, v, from ssa.Value, x sym, ok sym, pos token.Pos) {
	t := elementOf(from)
	if w.kindOf(t) == buffer {
		s.objects[x] = object{kind: buffer, name: w.variable(pos, 0, "the buffer"), count: 1, origin: pos, received: true, err: ok, lost: w.countsByLoop(v)}
		return
	}
	if !w.isTimeout(from) {
		s.wait()
	}
	w.receiveCarrier(s, x, t, ok, pos)
}

func elementOf(channel ssa.Value) types.Type {
	if t, ok := channel.Type().Underlying().(*types.Chan); ok {
		return t.Elem()
	}
	return types.Typ[types.Invalid] // a type parameter
}

// isTimeout reports whether a channel says only that time is up, and nothing of any goroutine. A context's does not if
// this function has given another goroutine the means to cancel one.
func (w *walker) isTimeout(channel ssa.Value) bool {
	if c, ok := channel.(*ssa.Call); ok && calleeOf(&c.Call) != nil && calleeOf(&c.Call).FullName() == "(context.Context).Done" {
		for instr := range instructions(w.fn) {
			if start, ok := instr.(*ssa.Go); ok && slices.ContainsFunc(operands(&start.Call), isCancel) {
				return false
			}
			if start := asGroupStart(instr); start != nil && (slices.ContainsFunc(operands(start.Common()), isCancel) || start.Value().Call.Args[0].Type().String() != "*sync.WaitGroup") {
				return false // an errgroup cancels its context itself
			}
		}
		return true
	}
	return elementOf(channel).String() == "time.Time"
}

func isCancel(v ssa.Value) bool { return strings.Contains(v.Type().String(), "context.Cancel") }

// choose applies a select, and returns the state after each of its cases.
func (w *walker) choose(s *state, v *ssa.Select) (ways []*state) {
	name, received := nameOf(v), 2
	way := func(i int) *state {
		way := s.clone()
		way.assume(comparison(token.EQL, name+"#0", "="+strconv.Itoa(i)), true, 0)
		ways = append(ways, way)
		return way
	}
	for i, c := range v.States {
		next := way(i)
		if c.Dir == types.SendOnly {
			w.send(next, c.Send, c.Pos)
			continue
		}
		w.receive(next, v, c.Chan, name+"#"+strconv.Itoa(received), name+"#1", c.Pos)
		if received++; w.isTimeout(c.Chan) && slices.ContainsFunc(v.States, func(other *ssa.SelectState) bool { return w.isLastChance(v, other) }) {
			next.objects[name+"late"] = object{kind: buffer, count: 1, origin: c.Pos, late: true}
		}
	}
	if !v.Blocking {
		way(-1)
	}
	return ways
}

// isLastChance reports whether a case is the only receive from a channel that this function has made, and on which a
// goroutine of its own sends a buffer whether or not anybody is listening.
func (w *walker) isLastChance(v *ssa.Select, c *ssa.SelectState) bool {
	t, origin := elementOf(c.Chan), c.Chan
	if load, ok := origin.(*ssa.UnOp); ok {
		origin = load.X
	}
	switch origin.(type) {
	case *ssa.MakeChan, *ssa.Alloc:
		sends := 0
		return c.Dir == types.RecvOnly && (w.kindOf(t) == buffer || w.pathsIn(t) != nil) && !w.together(v.Block(), v.Block()) &&
			onlySends(origin, v, &sends) && sends > 0
	}
	return false
}

// onlySends reports whether all that happens to a channel, or to the variable that holds it, is one select and plain
// sends. It counts those.
func onlySends(channel ssa.Value, receiver *ssa.Select, sends *int) bool {
	return !slices.ContainsFunc(*channel.Referrers(), func(user ssa.Instruction) bool {
		switch user := user.(type) {
		case *ssa.Select:
			return user != receiver
		case *ssa.Send:
			*sends++
			return user.Chan != channel
		case *ssa.Store:
			_, made := user.Val.(*ssa.MakeChan)
			return user.Addr != channel || !made
		case *ssa.UnOp:
			return user.Op == token.ARROW || !onlySends(user, receiver, sends)
		case *ssa.ChangeType:
			return !onlySends(user, receiver, sends)
		case *ssa.MakeClosure:
			return !onlySends(user.Fn.(*ssa.Function).FreeVars[slices.Index(user.Bindings, channel)], receiver, sends)
		case *ssa.Go:
			callee, i := user.Call.StaticCallee(), slices.Index(user.Call.Args, channel)
			return callee == nil || callee == user.Parent() || i < 0 || len(callee.Blocks) == 0 || !onlySends(callee.Params[i], receiver, sends)
		}
		return !isBuiltin(user, "close")
	})
}
