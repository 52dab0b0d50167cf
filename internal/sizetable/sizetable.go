// Package sizetable reads a table of allocation sizes, as people save one from a script or a
// spreadsheet. It guesses nothing that could change a number.
package sizetable

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

const (
	// MaxFileSize is the largest file that [Read] takes.
	MaxFileSize = 16 << 20

	maxTotal = 1e18 // of the counts
)

// A Row says how often a size is asked for.
type Row struct {
	Size  int
	Count int64
}

// Read is [Parse] for a file.
func Read(path string) ([]Row, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	content, err := io.ReadAll(io.LimitReader(f, MaxFileSize+1))
	if err != nil {
		return nil, err
	}
	if len(content) > MaxFileSize {
		return nil, fmt.Errorf("%s is larger than the limit of %d MiB; add up the counts of each size", path, MaxFileSize>>20)
	}
	rows, err := Parse(content)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return rows, nil
}

// Parse returns a table's rows in rising order of size. It adds up those of one size, and leaves out
// those with a 0.
func Parse(content []byte) (rows []Row, err error) {
	texts, err := lines(content)
	if err != nil {
		return nil, err
	}
	var all []line
	for i, text := range texts {
		if l := split(i+1, text); len(l.cells) > 0 {
			all = append(all, l)
		}
	}
	data, swapped, err := skipHeading(all)
	if err != nil {
		return nil, err
	}
	counts, total := make(map[int]int64), int64(0)
	for _, l := range data {
		r, err := l.row(data[0], swapped)
		if total += r.Count; err == nil && total > maxTotal {
			err = errors.New("the counts add up to more than 10^18")
		}
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", l.number, err)
		}
		if r.Size > 0 && r.Count > 0 {
			counts[r.Size] += r.Count
		}
	}
	if len(counts) == 0 {
		return nil, errors.New("want a size and a count on each line; found no count above 0")
	}
	for _, size := range slices.Sorted(maps.Keys(counts)) {
		rows = append(rows, Row{size, counts[size]})
	}
	return rows, nil
}

var (
	numeric    = regexp.MustCompile(`^[-+]?\d[\d.,' ]*$`)
	numberLike = regexp.MustCompile(`^[-+]?\d\S*( ?[kKmMgG]?i?[bB]| bytes)?$`)
	whole      = regexp.MustCompile(`^\+?(0|[1-9]\d*)([.,](0|00|00000*))?$`) // three zeros could be thousands
	sizeName   = regexp.MustCompile(`(?i)size|bytes|len|capacity`)
	countName  = regexp.MustCompile(`(?i)count|freq|number|times|hits|samples|requests|^n$|^num`)
	otherUnit  = regexp.MustCompile(`(?i)(^|[^a-z])([kmg]i?b|kilobytes|megabytes|bits|pages)($|[^a-z])`)
)

// skipHeading returns the lines from the first row of numbers on, and whether a header has put the
// count first. What comes before is a title, unless it could be a row with a mistake in it.
func skipHeading(all []line) (data []line, swapped bool, err error) {
	first := slices.IndexFunc(all, func(l line) bool {
		return len(l.cells) >= 2 && !slices.ContainsFunc(l.cells, func(cell string) bool { return !numeric.MatchString(cell) })
	})
	if first < 0 {
		first = len(all)
	}
	for i := first - 1; i >= 0; i-- {
		l := all[i]
		if len(l.cells) > 2 && l.separator == " " || len(l.cells) == 1 && !numberLike.MatchString(l.cells[0]) {
			if !numeric.MatchString(l.cells[0]) || !numberLike.MatchString(l.cells[len(l.cells)-1]) {
				continue
			}
		}
		a, b := l.cells[0], l.cells[len(l.cells)-1]
		switch {
		case numberLike.MatchString(a), numeric.MatchString(b) && (first == len(all) || l.separator == all[first].separator):
			first = i
		case len(l.cells) == 2 && (sizeName.MatchString(a+b) || countName.MatchString(a) || countName.MatchString(b)):
			if unit := otherUnit.FindStringSubmatch(a + " " + b); unit != nil {
				return nil, false, fmt.Errorf("line %d: the header says %s; sizes must be in bytes", l.number, unit[2])
			}
			return all[first:], !sizeName.MatchString(a) && (sizeName.MatchString(b) || countName.MatchString(a)), nil
		}
	}
	return all[first:], false, nil
}

func (l line) row(first line, swapped bool) (Row, error) {
	switch {
	case len(l.cells) != 2:
		return Row{}, fmt.Errorf("want two columns, a size and a count, with no separator inside a number; found %d: %.20q", len(l.cells), l.cells[:min(len(l.cells), 4)])
	case l.separator == "," && first.separator != ",":
		return Row{}, fmt.Errorf("its comma could be inside one number, as line %d has another separator; use one throughout", first.number)
	case l.separator != "," && first.separator == ",":
		return Row{}, fmt.Errorf("it is not separated by a comma, as line %d is; use one separator throughout", first.number)
	}
	sizeCell, countCell := l.cells[0], l.cells[1]
	if swapped {
		sizeCell, countCell = countCell, sizeCell
	}
	size, err := parseNumber("size", sizeCell, math.MaxInt32)
	if err != nil {
		return Row{}, err
	}
	// A spreadsheet rounds a long number to an exponent, which for a count loses nothing that matters.
	if n, err := strconv.ParseFloat(countCell, 64); err == nil && strings.ContainsAny(countCell, "eE") && n >= 1 && n <= maxTotal {
		return Row{int(size), int64(n)}, nil
	}
	count, err := parseNumber("count", countCell, maxTotal)
	return Row{int(size), count}, err
}

func parseNumber(what, cell string, most int64) (int64, error) {
	m := whole.FindStringSubmatch(cell)
	switch {
	case m == nil && numeric.MatchString(cell) && !strings.HasPrefix(cell, "-"):
		return 0, fmt.Errorf("the %s %.40q could be a fraction or have a separator for thousands; write it in plain digits", what, cell)
	case m == nil:
		return 0, fmt.Errorf("the %s %.40q is not a whole number from 0, in plain digits and with no unit", what, cell)
	}
	n, err := strconv.ParseInt(m[1], 10, 64)
	if err != nil || n > most {
		return 0, fmt.Errorf("the %s %.40s is above the limit, %d", what, cell, most)
	}
	return n, nil
}
