// Package settings reads settings as people type them: a list of name=value pairs, and sizes
// with units. It knows nothing of what they are for.
package settings

import (
	"errors"
	"fmt"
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
	for pair := range strings.SplitSeq(text, ",") {
		if pair = strings.TrimSpace(pair); pair == "" {
			continue
		}
		name, value, _ := strings.Cut(pair, "=")
		next, err := c, errUnknown
		if field := fields(&next)[strings.ToLower(strings.TrimSpace(name))]; field != nil {
			err = field(strings.TrimSpace(value))
		}
		if err == nil {
			err = check(&next)
		}
		if err != nil {
			slog.Warn("bytebuf: ignoring a bad setting in BYTEBUF", "setting", pair, "reason", err)
			continue
		}
		c = next
	}
	return c
}

var errUnknown = errors.New("want name=value, named after a field of Config, as in maxdirectbytes=512MiB")

func field[T any](p *T, parse func(string) (T, error)) Field {
	return func(value string) (err error) {
		*p, err = parse(value)
		return err
	}
}

// Int is a field for a plain number.
func Int(p *int) Field { return field(p, strconv.Atoi) }

// Bool is a field for true or false.
func Bool(p *bool) Field { return field(p, strconv.ParseBool) }

// Duration is a field for a time with a unit.
func Duration(p *time.Duration) Field { return field(p, time.ParseDuration) }

// Size is a field for what [ParseSize] reads.
func Size(p *int64) Field { return field(p, ParseSize) }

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
