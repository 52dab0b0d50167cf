package ownership

import (
	"go/token"
	"slices"
	"strconv"

	"golang.org/x/tools/go/ssa"
)

// A walker follows the paths of one function.
type walker struct {
	*checker
	flow
	fn       *ssa.Function
	batch    *ssa.IndexAddr // where a ReceiveLoop handler takes each of its buffers, if it does so once
	seen     map[string]bool
	steps    int
	endings  []exit
	retains  bool               // it has been seen to retain something
	disposed map[token.Pos]bool // by origin: something on some path may release it, or need it to live on

	carried []carriedArgument // of its parameters
	fansOut bool              // it retains in a loop, so carried buffers are not followed
	doubts  []func()          // reports that depend on whether the object turns out to be disposed of somewhere

	lateUses []lateUse
}

// maxSteps is the number of blocks after which a function is not worth the wait.
const maxSteps = 20_000

// enter goes on from one block to the next.
func (w *walker) enter(s *state, from, b *ssa.BasicBlock) {
	if w.steps++; w.steps > maxSteps {
		return
	}
	var incoming []sym
	for _, phi := range phis(b) {
		incoming = append(incoming, s.sym(phi.Edges[slices.Index(b.Preds, from)]))
	}
	for i, phi := range phis(b) {
		s.values[phi] = incoming[i]
	}
	used := s.prune(w.live[b.Index])
	if w.together(b, b) {
		for _, instr := range b.Instrs[len(incoming):] {
			switch v, ok := instr.(ssa.Value); {
			case !ok:
			case used[nameOf(v)]:
				s.age(nameOf(v))
			default:
				w.settle(s, nameOf(v), "it is assigned again on line", token.NoPos)
			}
		}
	}
	if key := strconv.Itoa(b.Index) + s.key(); !w.seen[key] {
		w.seen[key] = true
		w.walk(s, b.Instrs[len(incoming):])
	}
}

// walk applies the rest of a block.
func (w *walker) walk(s *state, instrs []ssa.Instruction) {
	for i, instr := range instrs {
		var ways []*state
		switch instr := instr.(type) {
		case *ssa.If:
			w.branch(s, instr)
			return
		case *ssa.Jump:
			w.enter(s, instr.Block(), instr.Block().Succs[0])
			return
		case *ssa.Return:
			w.leave(s, instr)
			return
		case *ssa.Call:
			if start := asGroupStart(instr); start != nil {
				w.spawn(s, w.prepare(s, start))
				continue
			}
			ways = w.call(s, w.prepare(s, instr))
		case *ssa.RunDefers:
			ways = w.runDefers(s)
		case *ssa.Select:
			ways = w.choose(s, instr)
		default:
			w.step(s, instr)
			continue
		}
		for _, way := range ways {
			if w.steps += min(len(ways)-1, 1); w.steps <= maxSteps {
				w.walk(way, instrs[i+1:])
			}
		}
		return
	}
}

func (w *walker) branch(s *state, instr *ssa.If) {
	b := instr.Block()
	s.told = s.told || asksCaller(instr.Cond)
	w.doubtMessages(s, instr.Cond)
	for i, next := range b.Succs {
		if way := s.clone(); way.assume(s.sym(instr.Cond), i == 0, b.Index+1) {
			w.enter(way, b, next)
		}
	}
}

// step applies an instruction that has one way on.
func (w *walker) step(s *state, instr ssa.Instruction) {
	switch v := instr.(type) {
	case *ssa.Alloc:
		s.private[nameOf(v)] = true
	case *ssa.Extract:
		s.values[v] = s.sym(v.Tuple) + "#" + strconv.Itoa(v.Index)
		if c, ok := s.memory[s.values[v]+"="]; ok {
			s.values[v] = c.value
		}
	case *ssa.MakeInterface:
		s.values[v] = s.sym(v.X)
	case *ssa.ChangeInterface:
		s.values[v] = s.sym(v.X)
	case *ssa.ChangeType:
		s.values[v] = s.sym(v.X)
	case *ssa.FieldAddr:
		s.define(v, s.sym(v.X)+"."+fieldName(v.X.Type(), v.Field))
	case *ssa.Field:
		w.load(s, v, s.sym(v.X)+"."+fieldName(v.X.Type(), v.Field))
	case *ssa.IndexAddr:
		w.index(s, v)
	case *ssa.MakeMap:
		s.private[nameOf(v)] = true
	case *ssa.Slice:
		w.slice(s, v)
	case *ssa.Convert:
		if w.use(s, s.sym(v.X), v.Pos()); !isBytes(v.X.Type()) && !isBytes(v.Type()) {
			s.define(v, s.sym(v.X))
		}
	case *ssa.BinOp:
		if isString(v.X.Type()) {
			w.useLoan(s, s.sym(v.X), v.Pos())
			w.useLoan(s, s.sym(v.Y), v.Pos())
		}
		if x := comparison(v.Op, s.sym(v.X), s.sym(v.Y)); x != "" {
			s.define(v, x)
		} else if !w.together(v.Block(), v.Block()) {
			s.define(v, "op"+strconv.Itoa(int(v.Op))+"{"+s.sym(v.X)+","+s.sym(v.Y)+"}")
		}
	case *ssa.UnOp:
		w.unary(s, v)
	case *ssa.Store:
		w.store(s, s.sym(v.Addr), s.sym(v.Val), v.Pos())
		if inList(v.Addr) {
			w.escape(s, s.sym(v.Val))
		}
	case *ssa.MapUpdate:
		w.store(s, s.sym(v.Map)+"["+s.sym(v.Key)+"]", s.sym(v.Value), v.Pos())
		s.update(s.sym(v.Value), func(o *object) { o.vague = true })
		if s.lose(s.sym(v.Key)); s.loans[s.sym(v.Key)].lender != "" {
			w.store(s, s.sym(v.Map)+"[key]", s.sym(v.Key), v.Pos())
		}
	case *ssa.Send:
		w.send(s, v.X, v.Pos())
		if isSignal(v.X.Type()) {
			s.answer()
		}
	case *ssa.MakeClosure:
		w.keepInClosure(s, v)
		w.capture(s, v)
	case *ssa.Go:
		w.spawn(s, w.prepare(s, v))
	case *ssa.Defer:
		w.postpone(s, w.prepare(s, v))
	default: // such as a type assertion, which gives it a name that we do not follow
		for _, operand := range instr.Operands(nil) {
			if *operand != nil {
				w.useLoan(s, s.sym(*operand), instr.Pos())
				s.lose(s.sym(*operand))
				s.obscure(s.sym(*operand))
				w.escape(s, s.sym(*operand))
			}
		}
	}
}

// obscure notes that an error has gone where its tests cannot be followed.
func (s *state) obscure(err sym) {
	for x, o := range s.objects {
		if o.err == err {
			o.vague, o.lost = true, o.lost || o.count == 0
			s.objects[x] = o
		}
	}
}

func (w *walker) unary(s *state, v *ssa.UnOp) {
	switch global, _ := v.X.(*ssa.Global); {
	case v.Op == token.NOT:
		s.define(v, negate(s.sym(v.X)))
	case v.Op == token.ARROW && v.CommaOk:
		w.receive(s, v, v.X, nameOf(v)+"#0", nameOf(v)+"#1", v.Pos())
	case v.Op == token.ARROW:
		w.receive(s, v, v.X, nameOf(v), "", v.Pos())
	case global != nil && global.String() == "io.EOF":
		s.values[v] = isEOF
	case v.Op == token.MUL:
		s.lose(s.sym(v.X)) // checkCopy has a better report
		w.load(s, v, s.sym(v.X))
		if global != nil && isError(v.Type()) {
			s.assume(comparison(token.EQL, s.sym(v), isNil), false, 0)
		}
		if v.X == ssa.Value(w.batch) {
			s.update(s.sym(v), func(o *object) { o.origin, o.name = w.fn.Pos(), "a buffer of this handler's" })
		}
	}
}
