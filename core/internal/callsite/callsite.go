// Package callsite records where a user's code called into the library.
package callsite

import (
	"fmt"
	"path"
	"runtime"
	"strings"
	"sync"
)

// A Stack is a list of return addresses, innermost first, padded with zeros.
type Stack [16]uintptr

// A Finder tells the library's frames from the user's.
type Finder struct {
	core, generated string // source directories

	mu      sync.Mutex
	library map[uintptr]bool // guarded by mu; spares each capture the symbol table
}

// NewFinder returns a Finder for a library made of its caller's package, those beneath it, and the
// generated files in the package that called that.
func NewFinder() *Finder {
	f := &Finder{library: make(map[uintptr]bool)}
	for skip := 1; f.generated == ""; skip++ {
		_, file, _, _ := runtime.Caller(skip)
		if dir := path.Dir(file); skip == 1 {
			f.core = dir
		} else if dir != f.core || dir == "." {
			f.generated = dir
		}
	}
	return f
}

// Capture returns the caller's stack from the user's innermost frame outwards,
// and the number of library frames it left out, counting the caller's own.
func (f *Finder) Capture() (s Stack, skipped int) {
	var buf [len(s) + 12]uintptr
	pcs := buf[:runtime.Callers(2, buf[:])]
	f.mu.Lock()
	defer f.mu.Unlock()
	for skipped < len(pcs)-1 && f.inLibrary(pcs[skipped]) {
		skipped++
	}
	copy(s[:], pcs[skipped:])
	return s, skipped
}

func (f *Finder) inLibrary(pc uintptr) bool {
	in, known := f.library[pc]
	if !known {
		file := frame(pc).File
		dir := path.Dir(file)
		in = strings.HasPrefix(dir+"/", f.core+"/") && !strings.HasSuffix(file, "_test.go") ||
			dir == f.generated && strings.HasSuffix(file, "_gen.go")
		f.library[pc] = in
	}
	return in
}

func frame(pc uintptr) runtime.Frame {
	f, _ := runtime.CallersFrames([]uintptr{pc}).Next()
	return f
}

// Site returns the innermost frame as file:line.
func (s *Stack) Site() string {
	f := frame(s[0])
	return fmt.Sprintf("%s:%d", f.File, f.Line)
}

// String formats the stack as a panic does.
func (s *Stack) String() string {
	var b strings.Builder
	for _, pc := range s {
		if pc != 0 {
			f := frame(pc)
			fmt.Fprintf(&b, "%s\n\t%s:%d\n", f.Function, f.File, f.Line)
		}
	}
	return b.String()
}
