package ownership

import (
	"go/token"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"
)

// leave applies a return.
func (w *walker) leave(s *state, ret *ssa.Return) {
	end := exit{pos: ret.Pos(), told: s.told}
	if !end.pos.IsValid() {
		end.pos = w.fn.Syntax().End() - 1
	}
	failed := false
	for _, v := range ret.Results {
		x := s.sym(v)
		for y, o := range s.objects {
			if o.err == x && o.unchecked && !o.rare { // the caller's caller will check it
				s.update(y, func(o *object) { o.unchecked = false })
			}
		}
		r := w.result(s, x)
		if o := s.objects[x]; o.kind == opaque && isString(v.Type()) { // a slice, by way of a pointer
			r.LentBy = o.parameter
		}
		failed = failed || isError(v.Type()) && r.Is != isNil || r.Is == isFalse
		end.failed = end.failed || isError(v.Type()) && r.Is == notNil || r.Is == isFalse
		end.Results = append(end.Results, r)
	}
	for i, v := range ret.Results {
		if x := s.sym(v); !failed || s.objects[x].kind == untracked {
			w.checkResult(s, x, end.pos)
		}
		if r := end.Results[i]; r.Same == 0 && r.LentBy == 0 {
			end.Results[i].Carries = w.escapeByReturn(s, s.sym(v))
		}
	}
	if !failed {
		w.checkKept(s)
	}
	w.settle(s, "", "the function returns on line", end.pos)
	if w.batch != nil && w.batch.Block().Dominates(ret.Block()) {
		w.report(end.pos, "this leaves the rest of the handler's buffers unreleased")
	}

	end.Effects = slices.Repeat([]effect{{Vague: true}}, len(w.inputs())+len(w.carried))
	for address, c := range s.memory {
		if !s.outlives(address, c) {
			continue
		}
		s.update(c.value, func(o *object) {
			switch {
			case o.count == 2 && o.parameter > 0: // it was retained for that
				o.count, o.vague = 1, false
			case strings.HasSuffix(address, "[last]") && !w.retains: // a queue takes it over
				o.count, o.end, o.vague = max(o.count-1, 0), appended, false
			default:
				o.vague = true
			}
		})
	}
	for _, o := range s.objects {
		if end.Rare = end.Rare || o.unchecked && o.rare; o.parameter > 0 {
			end.Effects[o.parameter-1] = effect{
				Change: o.count - 1, End: o.end, Pooled: o.kind == pooledSlice, Moves: o.moved, Counts: w.retains,
				Vague: o.vague || o.lentAt.IsValid(), Lost: o.lost, Absent: o.absent,
				Wrapped: o.wrapped, Used: o.touched, Replaced: o.replaced,
			}
			if o.retained && !o.unchecked && o.parameter <= len(w.inputs()) {
				end.retained = append(end.retained, o.parameter)
			}
		}
	}
	w.noteKeepers(s, end.Effects)
	w.endings = append(w.endings, end)
}

func (w *walker) result(s *state, x sym) (r result) {
	f, o, l := s.fact(x), s.objects[x], s.loans[x]
	if r.Is = f.is; r.Is == "" && strings.Contains(f.not, isNil) || r.Is == isEOF {
		r.Is = notNil
	}
	if strings.Contains(x, separator) { // a comparison
		if !s.clone().assume(x, true, 0) {
			r.Is = isFalse
		} else if !s.clone().assume(x, false, 0) {
			r.Is = isTrue
		}
	}
	kept := false
	for address, c := range s.memory {
		kept = kept || c.value == x && s.outlives(address, c)
	}
	switch {
	case o.parameter > len(w.inputs()) && o.count != 2: // a carried buffer is only lent, or is passed on
	case o.parameter > len(w.inputs()):
		r.Owned = buffer
	case o.parameter > 0 && o.kind != opaque || o.parameter > 0 && x == nameOf(w.inputs()[o.parameter-1]) && !isBytes(w.inputs()[o.parameter-1].Type()):
		r.Same = o.parameter
	case kept || o.lost || o.vague:
	case o.origin.IsValid() && o.count == 1, !o.origin.IsValid() && o.count == 2 && o.kind == buffer:
		r.Owned = o.kind
	case !l.ended.IsValid() && !l.wrapper:
		r.LentBy = s.objects[l.lender].parameter
	}
	return r
}

func (w *walker) checkResult(s *state, x sym, pos token.Pos) {
	for _, y := range s.contents(x) {
		switch o, l := s.objects[y], s.loans[y]; {
		case y != x && (o.inPlace || l.inPlace || !s.private[base(x)]):
		case o.gone() && o.deferred:
			w.report(pos, "%s is returned, but the deferred call on line %d releases it", o.title(), w.line(o.ended))
		case l.ended.IsValid() && l.deferred:
			w.report(pos, "%s of %s is returned, but the deferred call on line %d releases it", l.noun(), l.lenderName, w.line(l.ended))
		default:
			w.use(s, y, pos)
		}
	}
}

// escapeByReturn gives the caller x. Whoever gets a slice of a buffer may have a way to release that.
// It returns what x carries, of which the caller then keeps count.
func (w *walker) escapeByReturn(s *state, x sym) cargo {
	load, carried := w.cargoOf(s, x)
	before := s.clone()
	w.escape(s, x)
	s.update(s.lenderOf(x), func(o *object) { o.vague = true })
	for _, y := range carried {
		if o := before.objects[y]; o.parameter > 0 {
			s.objects[y] = o
		}
	}
	return load
}

// checkExits reports a parameter that is consumed at one return and not at another, where the caller
// has no way to tell which.
func (w *walker) checkExits() {
	for i, v := range w.fn.Params {
		for _, kept := range w.endings {
			if e := kept.Effects[i]; w.kindOf(v.Type()) != buffer || e.Change != 0 || e.Vague || e.Lost || kept.told || kept.Rare {
				continue
			}
			if slices.ContainsFunc(w.endings, func(other exit) bool {
				e := other.Effects[i]
				return e.Change == -1 && !e.Lost && !other.told && other.pos != kept.pos && kept.looksLike(other)
			}) {
				w.report(kept.pos, "%s is not released here, though it is on other paths that return the same", v.Name())
			}
		}
	}
}

// checkRetains reports a reference that a function takes to a parameter, and disposes of on some paths
// but not on another. To keep it only on success is a way to give it to the caller.
func (w *walker) checkRetains() {
	for _, kept := range w.endings {
		for _, number := range kept.retained {
			e := kept.Effects[number-1]
			if e.Change < 1 || e.Vague || e.Lost || kept.told || slices.ContainsFunc(kept.Results, func(r result) bool { return r.Same == number }) {
				continue
			}
			if slices.ContainsFunc(w.endings, func(other exit) bool {
				e := other.Effects[number-1]
				return slices.Contains(other.retained, number) && e.Change == 0 && !e.Lost && (kept.failed && !other.failed || kept.looksLike(other))
			}) {
				w.report(kept.pos, "%s has been retained, and that reference is not released on a path to here", w.inputs()[number-1].Name())
			}
		}
	}
}

// looksLike reports whether a caller is sure to get the same results from both.
func (e exit) looksLike(other exit) bool {
	return slices.Equal(e.Results, other.Results) && !slices.ContainsFunc(e.Results, func(r result) bool { return r.Is == "" || r.Same > 0 })
}
