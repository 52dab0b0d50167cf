package ownership

import (
	"go/token"
	"go/types"
	"maps"
	"slices"
)

// A loan is a slice of a buffer's or a stream's memory, or something that holds one.
type loan struct {
	name       string
	lender     sym
	lenderName string
	peeked     bool      // so a Discard leaves it valid
	shared     token.Pos // where it went to a goroutine that has not been waited for

	wrapper bool // it is a standard reader, writer or request
	writes  bool // and so Flush and Close go to the lender
	whole   bool // it holds the buffer itself, and so follows it when it moves

	ended             token.Pos
	why               string
	deferred, inPlace bool // as in object
}

func (l loan) noun() string {
	if l.wrapper {
		return "a wrapper"
	}
	return "a slice"
}

// lenderOf returns whose memory x reads: a framer's is its reader's.
func (s *state) lenderOf(x sym) sym {
	if c, ok := s.memory[x+".reader"]; ok && s.objects[x].kind == framer {
		return c.value
	}
	return x
}

func (w *walker) useLoan(s *state, x sym, pos token.Pos) {
	if l := s.loans[x]; l.ended.IsValid() {
		w.report(pos, "%s is %s of %s, which %s on line %d", l.name, l.noun(), l.lenderName, l.why, w.line(l.ended))
	}
	if o := s.objects[x]; o.kind == opaque {
		for _, r := range s.objects {
			if r.kind == reader && r.moved {
				w.noteLateUse(o, r)
			}
		}
	}
}

// A lateUse says that a function may use one argument after it has read from another. That is a mistake if the one is a loan of the
// other. Both are numbered from 1.
type lateUse struct{ Slice, Reader int }

func (w *walker) noteLateUse(slice, r object) {
	if use := (lateUse{slice.parameter, r.parameter}); slice.kind == opaque && use.Slice > 0 && use.Reader > 0 && !slices.Contains(w.lateUses, use) {
		w.lateUses = append(w.lateUses, use)
	}
}

func (w *walker) checkLateUses(s *state, c call, fn *types.Func, callee *summary) {
	for _, use := range callee.LateUses {
		x, r := c.args[use.Slice-1], c.args[use.Reader-1]
		if l := s.loans[x]; l.lender == r && !l.ended.IsValid() && fn != nil {
			w.report(c.instr.Pos(), "%s is a slice of %s, and %s uses it after the next read", l.name, l.lenderName, fn.Name())
		}
		w.noteLateUse(s.objects[x], s.objects[r])
	}
}

// derive makes to a loan if from is one.
func (w *walker) derive(s *state, to, from sym, pos token.Pos) {
	if l, ok := s.loans[from]; ok {
		l.name, l.shared = w.variable(pos, 0, l.name), token.NoPos
		s.loans[to] = l
	}
}

func (w *walker) share(s *state, x sym, pos token.Pos) {
	if l, ok := s.loans[x]; ok && !l.ended.IsValid() {
		w.disposed[s.objects[l.lender].origin] = true
		l.shared = pos
		s.loans[x] = l
	}
}

func (w *walker) endLoans(s *state, lender sym, why string, at site) {
	w.endLoansExcept(s, lender, why, at, false)
}

func (w *walker) endLoansExcept(s *state, lender sym, why string, at site, peeked bool) {
	for _, x := range slices.Sorted(maps.Keys(s.loans)) {
		l := s.loans[x]
		if l.lender != lender || l.ended.IsValid() || peeked && l.peeked || l.whole && why == mayHaveMoved {
			continue
		}
		if l.shared.IsValid() {
			w.report(l.shared, "a slice of %s goes to another goroutine, but line %d ends it", l.lenderName, w.line(at.pos))
		}
		l.ended, l.why, l.deferred, l.inPlace, l.shared = at.pos, why, at.deferred, at.inPlace, token.NoPos
		s.loans[x] = l
	}
}

const mayHaveMoved = "may have moved"

// move applies a call that may move what x has lent. method is "" if it is not the library's.
func (w *walker) move(s *state, x sym, method string, at site) {
	o := s.objects[x]
	w.checkSecondReader(s, x, method, at.pos)
	switch at.inPlace = false; {
	case o.kind == reader && o.room == enoughRoom: // the program has asked what is buffered, so this call may not go to the source
		s.update(x, func(o *object) { o.room = unknownRoom })
		return
	case o.kind != buffer:
		w.endLoansExcept(s, s.lenderOf(x), "has been called again", at, method == "Discard")
	case method != "" && !grows(method):
		w.endLoans(s, x, mayHaveMoved, at)
	case o.room == enoughRoom, o.room == someRoom && hasPrefix(method, "WriteU WriteInt WriteVar WriteFloat WriteByte WriteBool"):
		return
	default:
		w.endLoans(s, x, mayHaveMoved, at)
	}
	s.update(x, func(o *object) { o.moved = method != "Discard" })
}
