// Package settings reads settings as people type them: a list of name=value pairs, and sizes
// with units. It knows nothing of what they are for.
package settings

import (
	"errors"
	"fmt"
	"iter"
	"log/slog"
	"strconv"
	"strings"
	"time"
)

// A Field stores a value, or says what is wrong with it. It stores nothing then, unless the error is an [insteadError].
type Field func(value string) error

// An insteadError is from a field that has stored another value in place of a bad one.
type insteadError struct {
	error
	value int64
}

// Parse reads name=value pairs between commas into a C. fields gives a C's fields by their names
// in lower case, and check judges it after each pair. Parse logs one warning for each bad pair and
// ignores it, unless its field has a value to use instead. So the result passes check if the zero C does.
func Parse[C any](text string, fields func(*C) map[string]Field, check func(*C) error) (c C) {
	for p := range pairs(text) {
		next, err := c, errUnknown
		if field := fields(&next)[p.name]; field != nil {
			err = field(p.value)
		}
		if instead, ok := errors.AsType[insteadError](err); ok {
			slog.Warn("bytebuf: using another limit than BYTEBUF gives", "setting", p.text, "reason", instead.error, "bytes", instead.value)
			err = nil
		}
		if err == nil {
			err = check(&next)
		}
		if err != nil {
			slog.Warn("bytebuf: ignoring a bad setting in BYTEBUF", "setting", p.text, "reason", err)
			continue
		}
		c = next
	}
	return c
}

// Peek gives a field the values of one name, and ignores the bad ones.
func Peek(text, name string, field Field) {
	for p := range pairs(text) {
		if p.name == name {
			_ = field(p.value) // Parse is the one to warn
		}
	}
}

type pair struct{ text, name, value string }

func pairs(text string) iter.Seq[pair] {
	return func(yield func(pair) bool) {
		for text := range strings.SplitSeq(text, ",") {
			name, value, _ := strings.Cut(text, "=")
			p := pair{strings.TrimSpace(text), strings.ToLower(strings.TrimSpace(name)), strings.TrimSpace(value)}
			if p.text != "" && !yield(p) {
				return
			}
		}
	}
}

var errUnknown = errors.New("want name=value, named after a field of Config, as in maxdirectbytes=512MiB")

func field[T any](p *T, parse func(string) (T, error)) Field {
	return func(value string) error {
		v, err := parse(value)
		if err == nil {
			*p = v
		}
		return err
	}
}

// Int is a field for a plain number.
func Int(p *int) Field { return field(p, strconv.Atoi) }

// Bool is a field for true or false.
func Bool(p *bool) Field { return field(p, strconv.ParseBool) }

// Duration is a field for a time with a unit.
func Duration(p *time.Duration) Field { return field(p, time.ParseDuration) }

// Choice is a field for one of several names, in any case. It stores the name's position.
func Choice[T ~int](p *T, names ...string) Field {
	return field(p, func(s string) (T, error) {
		for i, name := range names {
			if strings.EqualFold(s, name) {
				return T(i), nil
			}
		}
		last := len(names) - 1
		return 0, fmt.Errorf("%q is not %s or %s", s, strings.Join(names[:last], ", "), names[last])
	})
}
