// Package sizetable reads a table of allocation sizes, as people save one from a script or a
// spreadsheet. It guesses nothing that could change a number.
package sizetable

import (
	"bytes"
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
	limited := &io.LimitedReader{R: f, N: MaxFileSize + 1}
	rows, err := parse(limited)
	if _, _ = io.Copy(io.Discard, limited); limited.N == 0 {
		return nil, fmt.Errorf("%s is larger than the limit of %d MiB; add up the counts of each size", path, MaxFileSize>>20)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return rows, nil
}

// Parse returns a table's rows in rising order of size. It adds up those of one size, and leaves out
// those with a 0.
func Parse(content []byte) ([]Row, error) { return parse(bytes.NewReader(content)) }

// maxHeading is how many lines may come before the first row of numbers.
const maxHeading = 1000

// parse keeps only the heading and a count for each distinct size.
func parse(file io.Reader) ([]Row, error) {
	var t table
	var heading []line
	for l, err := range lines(file) {
		switch {
		case err != nil:
		case t.counts != nil:
			err = t.add(l)
		default:
			if heading = append(heading, l); l.isNumbers() || len(heading) > maxHeading {
				err = t.start(heading)
			}
		}
		if err != nil {
			return nil, err
		}
	}
	if t.counts == nil {
		if err := t.start(heading); err != nil {
			return nil, err
		}
	}
	return t.rows()
}

// A table is the rows that have been read so far.
type table struct {
	counts map[int]int64 // nil until the heading has ended
	total  int64
	first  line
	footer line // the first line after the rows, once there is one
	header header
	order  orderCheck
}

// start takes the lines up to the first row of numbers.
func (t *table) start(heading []line) (err error) {
	t.counts = make(map[int]int64)
	first := firstRow(heading)
	t.header, err = readHeader(heading[:first])
	for i := first; err == nil && i < len(heading); i++ {
		err = t.add(heading[i])
	}
	if err == nil && t.first.cells == nil && len(heading) > maxHeading {
		err = errNoTable
	}
	if err != nil && !slices.ContainsFunc(heading, line.isNumbers) && slices.ContainsFunc(heading, line.isMarkup) {
		err = errNoTable
	}
	return err
}

var errNoTable = errors.New("the file is no table of two columns; want a size and a count on each line")

func (t *table) add(l line) error {
	switch {
	case l.isComment:
		return nil
	case t.first.cells == nil:
		t.first = l
	case l.isText(t.first) && l.numbers() < 2:
		if t.footer.cells == nil {
			t.footer = l
		}
		return nil
	case t.footer.cells != nil:
		return fmt.Errorf("line %d: %.40q is among the rows, and is not a size and a count", t.footer.number, t.footer.text)
	}
	if label := l.label(); label != "" && label == t.first.label() {
		l.cells = l.cells[1:]
	}
	r, err := l.row(t.first, t.header == countFirst)
	if t.total += r.Count; err == nil && t.total > maxTotal {
		err = errors.New("the counts add up to more than 10^18")
	}
	if err != nil && cumulative.MatchString(l.text) {
		err = errCumulative
	}
	if err != nil {
		return fmt.Errorf("line %d: %w", l.number, err)
	}
	if t.header == noHeader || t.header == doubtful {
		t.order.add(l, r, t.counts[r.Size] > 0)
	}
	if r.Size > 0 && r.Count > 0 {
		t.counts[r.Size] += r.Count
	}
	return nil
}

func (t *table) rows() (rows []Row, err error) {
	if t.first.cells == nil {
		return nil, errNoTable
	}
	if len(t.counts) == 0 {
		return nil, errors.New("want a size and a count on each line; found no count above 0")
	}
	if err := t.order.err(t.header == doubtful); err != nil {
		return nil, err
	}
	for _, size := range slices.Sorted(maps.Keys(t.counts)) {
		rows = append(rows, Row{size, t.counts[size]})
	}
	return rows, nil
}

// Describe says what was understood of some rows from Parse, so that a user can see a misreading.
func Describe(rows []Row) string {
	var requests int64
	for _, r := range rows {
		requests += r.Count
	}
	if len(rows) == 1 {
		return fmt.Sprintf("1 size, of %d bytes, and %d requests", rows[0].Size, requests)
	}
	return fmt.Sprintf("%d sizes from %d to %d bytes, and %d requests", len(rows), rows[0].Size, rows[len(rows)-1].Size, requests)
}

var whole = regexp.MustCompile(`^\+?(0|[1-9]\d*)([.,](0|00|00000*))?$`) // three zeros could be thousands

func (l line) row(first line, swapped bool) (Row, error) {
	switch {
	case len(l.cells) > 2 && !l.isNumbers():
		return Row{}, fmt.Errorf("want two columns, a size and a count; it has a third column, in %.20q", l.cells[:min(len(l.cells), 4)])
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
