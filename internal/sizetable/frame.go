package sizetable

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// The frame of a table is all that a tool prints round the numbers. One rule finds it: a line above or below the rows is
// frame unless it could be a row with a mistake in it, and so is a word that starts every row.

var (
	numeric    = regexp.MustCompile(`^[-+]?\d[\d.,' ]*$`)
	numberLike = regexp.MustCompile(`^([-+]?\d\S*( ?[kKmMgG]?i?[bB]| bytes)?|#.*)$`)
	markup     = regexp.MustCompile(`^\s*(\[?\{|<[?!a-zA-Z]|"[^"]*"\s*:)`)
)

// isNumbers reports whether a line has two cells or more, and only numbers in them.
func (l line) isNumbers() bool { return l.numbers() >= 2 && l.numbers() == len(l.cells) }

func (l line) numbers() (n int) {
	for _, cell := range l.cells {
		if numeric.MatchString(cell) && !l.isComment {
			n++
		}
	}
	return n
}

// isMarkup reports whether a line looks like JSON or XML.
func (l line) isMarkup() bool { return markup.MatchString(l.text) }

// isText reports whether a line cannot be meant as one more row like the given one.
func (l line) isText(row line) bool {
	a, b := l.cells[0], l.cells[len(l.cells)-1]
	switch {
	case l.isComment:
		return true
	case row.label() != "" && a == row.label():
		return !slices.ContainsFunc(l.cells, numberLike.MatchString)
	case len(l.cells) > 2 && l.separator == " ":
		return !numeric.MatchString(a) || !numberLike.MatchString(b) && l.numbers() < 2
	}
	return !numberLike.MatchString(a) && (!numeric.MatchString(b) || row.cells != nil && l.separator != row.separator)
}

// label returns the word before the two numbers of a row, if that is all there is.
func (l line) label() string {
	if len(l.cells) == 3 && l.numbers() == 2 && !strings.ContainsAny(l.cells[0], "0123456789") {
		return l.cells[0]
	}
	return ""
}

// firstRow returns the position of the first line that is not frame, or len(all).
func firstRow(all []line) int {
	first := slices.IndexFunc(all, line.isNumbers)
	if first < 0 { // so the rows are those that have a label or a column too many, if there are any
		first = slices.IndexFunc(all, func(l line) bool { return l.numbers() >= 2 })
	}
	var row line
	if first < 0 {
		first = len(all)
	} else {
		row = all[first]
	}
	for i := first - 1; i >= 0 && all[i].header() == noHeader; i-- {
		if !all[i].isText(row) {
			first = i
		}
	}
	return first
}

// A header is what the frame has said of the columns.
type header uint8

const (
	noHeader header = iota
	sizeFirst
	countFirst
	doubtful // it mentions a count before a size, but in a line that may be only a title
)

var (
	sizeName   = regexp.MustCompile(`(?i)size|bytes|len|capacity`)
	countName  = regexp.MustCompile(`(?i)count|freq|number|times|hits|samples|requests|^n$|^num`)
	otherUnit  = regexp.MustCompile(`(?i)(^|[^a-z])([kmg]i?b|kilobytes|megabytes|bits|pages)($|[^a-z])`)
	cumulative = regexp.MustCompile(`(?i)(^|[^a-z])(le|cum|cumul[a-z]*|cumsum|cdf|running|percentile|quantile|\+inf)($|[^a-z])`)
	sentence   = regexp.MustCompile(`(?i)\s(by|per|each|for|vs)\s`)
	gap        = regexp.MustCompile(`\s{2,}`)

	errCumulative = errors.New("the counts are cumulative, as in a Prometheus histogram; subtract from each the one before it, and name the columns size and count")
)

// names returns the two cells of a line that could be a header, or nil. A name may have single spaces in it.
func (l line) names() []string {
	names := l.cells
	if len(names) != 2 {
		names = gap.Split(strings.TrimSpace(l.text), -1)
	}
	if len(names) != 2 || numberLike.MatchString(names[0]) || numeric.MatchString(names[1]) {
		return nil
	}
	return names
}

// header returns the order that a line names.
func (l line) header() header {
	names := l.names()
	if names == nil {
		return noHeader
	}
	a, b := names[0], names[1]
	// A comment or a loose line is a header only if it names both columns.
	if loose := l.isComment || len(l.cells) != 2; loose && (!sizeName.MatchString(a+" "+b) ||
		!countName.MatchString(a) && !countName.MatchString(b) || sentence.MatchString(l.text) || strings.ContainsAny(l.text, "0123456789")) {
		return noHeader
	}
	switch {
	case !sizeName.MatchString(a) && (sizeName.MatchString(b) || countName.MatchString(a)):
		return countFirst
	case sizeName.MatchString(a) && countName.MatchString(a) && sizeName.MatchString(b) && !countName.MatchString(b):
		return countFirst // as in "size_count, size"
	case sizeName.MatchString(a) || countName.MatchString(b):
		return sizeFirst
	}
	return noHeader
}

func isSize(name string) bool { return sizeName.MatchString(name) && !countName.MatchString(name) }

// readHeader returns what the lines above the rows say. The nearest header counts, but any other counts before a comment.
func readHeader(above []line) (h header, err error) {
	for _, comments := range []bool{false, true} {
		for _, l := range slices.Backward(above) {
			if l.isComment != comments {
				continue
			}
			if l.names() != nil && cumulative.MatchString(l.text) {
				return h, fmt.Errorf("line %d: %w", l.number, errCumulative)
			}
			if named := l.header(); named != noHeader {
				if unit := otherUnit.FindStringSubmatch(l.text); unit != nil {
					err = fmt.Errorf("line %d: the header says %s; sizes must be in bytes", l.number, unit[2])
				} else if names := l.names(); isSize(names[0]) && isSize(names[1]) {
					err = fmt.Errorf("line %d: both %q and %q name bytes; one column must count the requests of each size", l.number, names[0], names[1])
				}
				return named, err
			}
			count, size := countName.FindStringIndex(l.text), sizeName.FindStringIndex(l.text)
			if count != nil && size != nil && count[0] < size[0] && !sentence.MatchString(l.text) {
				h = doubtful
			}
		}
	}
	return h, nil
}
