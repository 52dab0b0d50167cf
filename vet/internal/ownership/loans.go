package ownership

import (
	"go/token"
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
	switch at.inPlace = false; {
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
