package ownership

import (
	"go/token"
	"go/types"
	"math"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/tools/go/ssa"
)

const (
	isNil   sym = "=nil"
	isTrue  sym = "=true"
	isFalse sym = "=false"
	notNil  sym = "!=nil" // in a summary
	isEOF   sym = "=EOF"

	// A comparison is an operator, "eq" or "lt", and two operands, with this between them.
	separator = "\x00"
)

// A fact is what the branches so far say about a value.
//
// A field, or the result of a call, is taken to stay the same until this function changes it or a
// loop tests it again. If that is wrong, a path goes unseen and nothing false is reported.
type fact struct {
	is        sym    // a constant, or ""
	not       string // constants, each followed by a space
	low, high int64
	test      int // the block that last added to it, plus 1
}

func (s *state) fact(x sym) fact {
	if f, ok := s.facts[x]; ok {
		return f
	}
	f := fact{low: math.MinInt64, high: math.MaxInt64}
	if strings.HasPrefix(x, "len(") {
		f.low = 0
	}
	if strings.HasPrefix(x, "=") {
		f.equal(x, true)
	}
	return f
}

func integer(x sym) (int64, bool) {
	n, err := strconv.ParseInt(strings.TrimPrefix(x, "="), 10, 62)
	return n, err == nil
}

// equal adds that the value is, or is not, a constant. It reports whether that can be.
func (f *fact) equal(constant sym, is bool) bool {
	n, isInteger := integer(constant)
	switch {
	case f.is != "":
		return (f.is == constant) == is
	case is && (strings.Contains(f.not, constant+" ") || isInteger && (n < f.low || n > f.high)):
		return false
	case is && isInteger:
		f.is, f.low, f.high = constant, n, n
	case is:
		f.is = constant
	case isInteger && n == f.low:
		f.low++
	case isInteger && n == f.high:
		f.high--
	case !strings.Contains(f.not, constant+" "):
		f.not += constant + " "
	}
	return f.low <= f.high
}

func negate(x sym) sym {
	if rest, ok := strings.CutPrefix(x, "!"); ok {
		return rest
	}
	return "!" + x
}

// comparison returns one name for all the ways to write a comparison, or "" for another operator.
func comparison(op token.Token, x, y sym) sym {
	x, y = strings.ReplaceAll(x, separator, ","), strings.ReplaceAll(y, separator, ",")
	switch op {
	case token.EQL:
		if strings.HasPrefix(x, "=") || !strings.HasPrefix(y, "=") && y < x {
			x, y = y, x
		}
		return "eq" + separator + x + separator + y
	case token.LSS:
		return "lt" + separator + x + separator + y
	case token.GTR:
		return comparison(token.LSS, y, x)
	case token.NEQ:
		return negate(comparison(token.EQL, x, y))
	case token.GEQ:
		return negate(comparison(token.LSS, x, y))
	case token.LEQ:
		return negate(comparison(token.LSS, y, x))
	default:
		return ""
	}
}

// assume adds that a condition has the given value, and reports whether it can. test is fact.test.
func (s *state) assume(condition sym, value bool, test int) bool {
	if rest, ok := strings.CutPrefix(condition, "!"); ok {
		return s.assume(rest, !value, test)
	}
	subject, add := condition, func(f *fact) bool { return f.equal(constantSym(strconv.FormatBool(value)), true) }
	if parts := strings.Split(condition, separator); len(parts) == 3 {
		op, x, y := parts[0], parts[1], parts[2]
		left, leftIsInteger := integer(x)
		right, rightIsInteger := integer(y)
		switch {
		case op == "eq" && strings.HasPrefix(y, "="):
			subject, add = x, func(f *fact) bool { return f.equal(y, value) }
			s.compared(x, y, value)
		case op == "eq" && value && (s.fact(x).is == isNil || s.fact(y).is == isNil):
			return false // an error that is nil, beside a variable such as ErrClosed
		case op == "lt" && rightIsInteger:
			subject, add = x, func(f *fact) bool { return f.below(right, value) }
		case op == "lt" && leftIsInteger:
			subject, add = y, func(f *fact) bool { return f.below(left+1, !value) }
		}
	}
	s.tested(subject, value)
	if f, ok := s.facts[subject]; ok && test > 0 && f.test == test && strings.ContainsAny(subject, "*(") {
		delete(s.facts, subject)
	}
	before := s.fact(subject)
	after := before
	if !add(&after) {
		return false
	}
	if after != before {
		after.test = test
		s.facts[subject] = after
	}
	return true
}

// below adds that the value is, or is not, less than n. It reports whether that can be.
func (f *fact) below(n int64, is bool) bool {
	if is {
		f.high = min(f.high, n-1)
	} else {
		f.low = max(f.low, n)
	}
	return f.low <= f.high
}

// tested notes that the code has looked at the result of a call, or at whether a channel was open.
func (s *state) tested(result sym, value bool) {
	for x, o := range s.objects {
		if o.err == result {
			closed := o.received && !value && strings.HasPrefix(x, strings.TrimSuffix(result, "1"))
			o.unchecked, o.lost = false, o.lost || closed
			s.objects[x] = o
		}
	}
}

// compared applies what it means for an object that x is, or is not, a constant.
func (s *state) compared(x, constant sym, equal bool) {
	if o, ok := s.objects[x]; ok && constant == isNil && equal {
		o.lost, o.absent = true, true
		s.objects[x] = o
	}
	for y, o := range s.objects {
		if o.kind == writer && o.err == x && constant == isNil && !equal { // after its own error a writer holds nothing
			o.vague = true
			s.objects[y] = o
		}
	}
}

var aboutOwnership = regexp.MustCompile(`(?i)own|releas|borrow|keep|retain|free|shared|pooled`)

// asksCaller reports whether a condition may be the caller's way to say who releases.
func asksCaller(v ssa.Value) bool {
	switch v := v.(type) {
	case *ssa.Parameter:
		_, basic := v.Type().Underlying().(*types.Basic)
		return basic
	case *ssa.UnOp:
		return asksCaller(v.X)
	case *ssa.BinOp:
		return (v.Op == token.EQL || v.Op == token.NEQ) && (asksCaller(v.X) || asksCaller(v.Y))
	case *ssa.FieldAddr:
		return aboutOwnership.MatchString(fieldName(v.X.Type(), v.Field))
	case *ssa.Field:
		return aboutOwnership.MatchString(fieldName(v.X.Type(), v.Field))
	case *ssa.Call:
		callee := v.Call.StaticCallee()
		return callee != nil && aboutOwnership.MatchString(callee.Name())
	}
	return false
}

// decides reports whether a value helps to decide a branch.
func decides(v ssa.Value) bool {
	for _, user := range *v.Referrers() {
		switch user := user.(type) {
		case *ssa.If, *ssa.Phi, *ssa.Return, *ssa.Store:
			return true
		case *ssa.UnOp, *ssa.BinOp:
			if decides(user.(ssa.Value)) {
				return true
			}
		}
	}
	return false
}
