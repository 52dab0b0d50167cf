//go:build bytebuf_debug

package core

import (
	"sync/atomic"

	"github.com/bufsmith/bufsmith/core/internal/callsite"
)

// A releaseSite is where a buffer had its last release.
type releaseSite struct {
	stack atomic.Pointer[callsite.Stack]
}

func (r *releaseSite) capture(f *callsite.Finder) {
	stack, _ := f.Capture()
	r.stack.Store(&stack)
}

func (r *releaseSite) String() string {
	if stack := r.stack.Load(); stack != nil {
		return stack.String()
	}
	return ""
}
