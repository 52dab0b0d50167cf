// Package ownership is the analyzer behind the vet command. It finds buffers that are never released, that are
// released twice, or whose memory is used too late.
//
// Whatever it cannot follow, it leaves alone. A missed mistake can still be caught at run time, but a false report
// gets the tool turned off.
//
// # Nouns
//
//	library   A package that the generator has made. The analyzer knows its methods by name (library.go).
//	path      One way through a function, from its entry to a return.
//	sym       The name of a value or of an address on a path (state.go).
//	object    Something that must be given back, such as a buffer, with the number of references that this
//	          function holds to it (objects.go). Its origin is where this function became its owner. An object
//	          with no origin, such as a parameter, may be misused but cannot leak.
//	loan      A value that points into an object's memory: a slice, or a string, a closure or a wrapper that was
//	          made from one (loans.go, aliases.go, wrappers.go).
//	carrier   A struct that has a buffer in a field. That buffer is carried (carriers.go).
//	keeper    The field in which a helper leaves a buffer that it was given (keepers.go).
//	fact      What the branches so far say about a value (conditions.go).
//	state     All the objects, loans and facts at one point of one path, and what each known address holds.
//	outcome   What a path has done to the function's arguments, and what it returns.
//	summary   The outcomes of a function. A caller applies each in turn, in other packages too (summary.go).
//
// # Verbs
//
//	use       To touch an object or a loan. That is reported if it has been released, or has ended.
//	drop      To give up one reference, by releasing it or by handing it over. The last drop ends the object's loans.
//	move      To call a method that may put an object's bytes elsewhere, which also ends its loans.
//	escape    To let code that we do not follow reach a value. An object that has escaped is vague: somebody else may
//	          release it, so it is never reported as a leak. A use after its release here is still reported.
//	lose      To give up on an object, so that nothing at all is reported about it.
//	obscure   To let an error go where its tests cannot be followed. We then cannot tell whether the call that returned
//	          the error made or consumed an object, so that object is vague.
//	settle    To report the objects that leak, at a return or when a loop assigns their variable again.
//
// # An example
//
//	func send(w io.Writer) error {
//		b, err := a.HeapBuffer(8) // 1
//		if err != nil {           // 2
//			return err
//		}
//		p := b.Bytes()                          // 3
//		if _, err := w.Write(p); err != nil {   // 4
//			return err
//		}
//		b.Release() // 5
//		return nil
//	}
//
// The walker (walk.go) goes through the function's SSA form. At 1 the library's summary has two outcomes, so the path
// forks. On one, err is not nil. On the other it is nil, and b is an object with one reference and an origin. At 2 the fact
// about err lets each path go only one way, and the first returns with nothing to settle. At 3, p becomes a loan of b.
//
// At 4, Write has no summary, but package io says that it only borrows (calls.go), so p is used and nothing escapes. The
// path forks at the test. The branch that returns settles b, which has an origin and a reference and is not vague: that is
// the report. The other goes on to 5, which drops the reference and ends p. The ends of the three paths then make the
// summary of send (returns.go), which says that w is only borrowed.
//
// Paths whose states are equal are walked once. A function that takes more than maxSteps is given up on: what has been
// found so far is reported, and its callers get no summary.
//
// # Other checks
//
// owners.go looks at a whole package for a field that owns buffers and forgets them, and content.go for a call of String
// that is taken for a buffer's content. imports.go finds what breaks when a program changes to our bufio, and slices.go a Put of
// something other than what the pool lent.
package ownership
