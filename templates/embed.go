// Package templates is the source that the generator specialises. It is ordinary Go,
// so that the compiler, vet and editors check it, but nothing runs it.
//
// An identifier that starts with Tmpl or tmpl is a placeholder; placeholders.go lists
// them. TmplBuf has two definitions: the Safe one is built by default, the Unsafe one
// with -tags bufsmith_unsafe.
package templates

import "embed"

// Files holds the templates.
//
//go:embed *.go
var Files embed.FS
