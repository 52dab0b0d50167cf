// Package settings reads settings as people type them: a list of name=value pairs, and sizes
// with units. It knows nothing of what they are for.
package settings

import (
	"errors"
	"fmt"
	"iter"
	"log/slog"
	"math"
	"strconv"
	"strings"
	"time"
)

// A Field stores a value, or says what is wrong with it.
type Field func(value string) error

// Parse reads name=value pairs between commas into a C. fields gives a C's fields by their names
// in lower case, and check judges it after each pair. Parse logs one warning for each bad pair and
// ignores it, so the result passes check if the zero C does.
func Parse[C any](text string, fields func(*C) map[string]Field, check func(*C) error) (c C) {
	for p := range pairs(text) {
		next, err := c, errUnknown
		if field := fields(&next)[p.name]; field != nil {
			err = field(p.value)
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

// Share is a field for what [ParseShare] reads.
func Share(p *int64, total func() int64) Field {
	return field(p, func(s string) (int64, error) { return ParseShare(s, total) })
}

// Capacity is a field for a size below 2 GiB.
func Capacity(p *int) Field {
	return field(p, func(s string) (int, error) {
		n, err := ParseSize(s)
		if n > math.MaxInt32 {
			return 0, fmt.Errorf("%q is not below 2GiB", s)
		}
		return int(n), err
	})
}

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
