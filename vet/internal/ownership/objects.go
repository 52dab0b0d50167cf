package ownership

import (
	"go/token"
	"maps"
	"slices"
	"strings"
)

// An ending is how a function's last reference went.
type ending uint8

const (
	released   ending = iota
	appended          // to a composite or a queue, which keeps it alive
	handedOver        // to a writer, or to a function that does not say
	sent              // to another goroutine, which may only have been lent it if this one then waits
)

// An object is something that must be given back, and this function's references to it.
type object struct {
	kind      kind
	name      string
	count     int
	origin    token.Pos // where this function got it, if it must give it back
	parameter int       // its number, from 1, if it is one
	retained  bool      // by a Retain in this function

	end      ending
	ended    token.Pos
	deferred bool // by a deferred call
	inPlace  bool // through the field that holds it

	vague  bool // it may have been handed over, so it cannot be said to leak
	lost   bool // nothing can be said of it
	absent bool // it is nil
	clean  bool // it is a stream that holds nothing
	viewed bool // a view may keep its memory alive
	moved  bool // its slices may have been ended

	// err is the error, or other result, of the last call that decided its fate. While that is
	// unchecked, this path may be one that the programmer knows cannot happen.
	err             sym
	unchecked, rare bool

	room     room
	received bool      // from a channel
	lentAt   token.Pos // to a goroutine that has not been waited for
	bodyAt   token.Pos // where it went to an HTTP transport
	late     bool      // it is the result that a goroutine will send after this one has stopped waiting
	wrapped  bool      // it is opaque, and has gone to a standard function, which would only borrow a buffer
	dropIn   bool      // it is of our bufio, so it may be dropped unflushed after an error
	secondAt token.Pos // where a standard reader was put round it

	// These are for an object in a carrier.
	carried  bool
	touched  bool // it has been used
	replaced bool // its field may hold something else by now
	doubtful bool // its message may be of a kind that has no buffer
	unproven bool // its message may only have been lent
}

// room is what is known of whether a buffer can be written, or a reader read, without moving.
type room uint8

const (
	unknownRoom room = iota
	someRoom         // enough for numbers
	enoughRoom
)

// maxCount bounds a count, so that a loop has finitely many states.
const maxCount = 3

func (o object) leaks() bool {
	return o.origin.IsValid() && o.count > 0 && !o.vague && !o.lost && !o.clean && !o.unchecked && !o.doubtful
}

func (o object) gone() bool { return o.count == 0 && !o.lost && o.kind.counted() }

func (s *state) update(x sym, change func(*object)) {
	if o, ok := s.objects[x]; ok {
		change(&o)
		s.objects[x] = o
	}
}

func (s *state) lose(x sym) { s.update(x, func(o *object) { o.lost = true }) }

// use checks that x may still be used.
func (w *walker) use(s *state, x sym, pos token.Pos) {
	w.useLoan(s, x, pos)
	s.update(x, func(o *object) { o.touched, o.doubtful = o.carried, false })
	switch o := s.objects[x]; {
	case !o.gone() || o.end == appended:
	case o.end == released:
		w.report(pos, "%s is used after its release on line %d", o.title(), w.line(o.ended))
	default:
		w.report(pos, "%s is used after it was handed over on line %d", o.title(), w.line(o.ended))
	}
}

func (w *walker) retain(s *state, x sym) {
	s.update(x, func(o *object) {
		if o.count++; o.count > maxCount || o.count == 1 {
			o.count, o.lost = 1, true
		}
	})
}

// drop gives up one reference.
func (w *walker) drop(s *state, x sym, how ending, at site) {
	o, ok := s.objects[x]
	w.disposed[o.origin] = true
	switch {
	case !ok || o.lost || o.count == 0 && !o.kind.counted():
		return
	case o.count > 0:
	case how != released:
		w.use(s, x, at.pos)
		w.report(at.pos, "%s is handed over again, after line %d", o.title(), w.line(o.ended))
		return
	case o.end != released:
		w.report(at.pos, "%s is released after it was handed over on line %d", o.title(), w.line(o.ended))
		return
	case at.deferred:
		w.report(at.pos, "this deferred call releases %s a second time", o.title())
		return
	default:
		w.report(at.pos, "%s is released again, after line %d", o.title(), w.line(o.ended))
		return
	}
	o.count--
	o.end, o.ended, o.deferred, o.inPlace = how, at.pos, at.deferred, at.inPlace
	if s.objects[x] = o; o.count > 0 || how == appended {
		return
	}
	if o.lentAt.IsValid() && o.kind.counted() {
		w.report(o.lentAt, "this goroutine may still use %s after its release on line %d", o.title(), w.line(at.pos))
	}
	if o.bodyAt.IsValid() && !o.viewed {
		w.report(at.pos, "the request on line %d may still be reading %s; give it bytebuf.Open of the buffer as its body", w.line(o.bodyAt), o.title())
	}
	if o.viewed {
		return
	}
	if how == released {
		w.endLoans(s, x, "has been released", at)
	} else {
		w.endLoans(s, x, "has been handed over", at)
	}
}

// A site is where something happens to an object.
type site struct {
	pos               token.Pos
	deferred, inPlace bool
}

// escape notes that other code can now reach x and its contents.
func (w *walker) escape(s *state, x sym) {
	for _, y := range s.contents(x) {
		w.disposed[s.objects[y].origin], w.disposed[s.objects[s.loans[y].lender].origin] = true, true
		s.update(y, func(o *object) { o.vague, o.lost = true, o.lost || y != x && o.count > 0 && o.kind != reader })
		if s.private[y] {
			delete(s.private, y)
		}
	}
	s.forgetFields(x)
}

// forgetFields forgets which objects and loans lie in x, since other code may have changed that. A carrier is taken to keep its reader.
func (s *state) forgetFields(x sym) {
	maps.DeleteFunc(s.memory, func(address sym, c cell) bool {
		o, isObject := s.objects[c.value]
		_, isLoan := s.loans[c.value]
		forget := within(address, x) && (isObject || isLoan || c.stored.IsValid()) && (o.kind != reader || !o.carried)
		if forget {
			s.replace(c.value)
		}
		return forget
	})
}

// replace notes that the field which carried x may now hold something else.
func (s *state) replace(x sym) { s.update(x, func(o *object) { o.replaced = o.carried }) }

// settle reports the objects that leak at some event, of those whose names contain part.
func (w *walker) settle(s *state, part sym, event string, pos token.Pos) {
	kept := make(map[sym]bool)
	for address, c := range s.memory {
		kept[c.value] = kept[c.value] || !s.private[base(address)] && !strings.HasSuffix(address, "=")
	}
	for _, x := range slices.Sorted(maps.Keys(s.objects)) {
		if o := s.objects[x]; o.leaks() && !kept[x] && strings.Contains(x, part) {
			if o.unproven || o.dropIn {
				w.doubts = append(w.doubts, func() {
					if w.disposed[o.origin] == o.unproven {
						w.reportLeak(o, event, pos)
					}
				})
			} else {
				w.reportLeak(o, event, pos)
			}
			s.lose(x)
		}
	}
}

// checkKept reports what a function leaves behind for others, though it has ended it.
func (w *walker) checkKept(s *state) {
	for _, address := range slices.Sorted(maps.Keys(s.memory)) {
		c := s.memory[address]
		if !s.outlives(address, c) {
			continue
		}
		if o := s.objects[c.value]; o.gone() && !o.inPlace && o.end == released {
			w.report(o.ended, "%s is released after it was handed over on line %d", o.title(), w.line(c.stored))
		}
		if l := s.loans[c.value]; l.ended.IsValid() && !l.inPlace && !l.wrapper {
			w.report(c.stored, "a slice of %s is stored, but line %d ends it", l.lenderName, w.line(l.ended))
		}
	}
}
