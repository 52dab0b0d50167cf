//go:build !bytebuf_debug

package core

import "github.com/bufsmith/bufsmith/core/internal/callsite"

// A releaseSite is recorded only in a debug build.
type releaseSite struct{}

func (*releaseSite) capture(*callsite.Finder) {}
func (*releaseSite) String() string           { return "" }
