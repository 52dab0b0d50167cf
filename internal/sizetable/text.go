package sizetable

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"iter"
	"regexp"
	"strings"
	"unicode"
)

var (
	errNotText = errors.New("the file is not text in UTF-8 or UTF-16; save the table as CSV")
	invisible  = strings.NewReplacer("\ufeff", "", "\u200b", "", "\u00a0", " ", "\u202f", " ", "\x1a", "", "│", "|", "┃", "|", "║", "|")
)

// lines yields the rows of a file one at a time, and stops after an error. Only digits and separators matter, so
// every encoding that extends ASCII is read as it is.
func lines(file io.Reader) iter.Seq2[line, error] {
	return func(yield func(line, error) bool) {
		in := bufio.NewReader(file)
		start, _ := in.Peek(4) // the scanner meets an error again
		if bytes.HasPrefix(start, []byte("PK\x03\x04")) || bytes.HasPrefix(start, []byte("\x1f\x8b")) {
			yield(line{}, errNotText)
			return
		}
		s := bufio.NewScanner(in)
		if order := utf16Order(start); order != nil {
			s = bufio.NewScanner(&utf16Reader{in: in, order: order})
		}
		s.Split(scanAnyLines)
		s.Buffer(nil, MaxFileSize+1)
		for number := 1; s.Scan() && s.Err() == nil; number++ {
			if bytes.IndexByte(s.Bytes(), 0) >= 0 {
				yield(line{}, errNotText)
				return
			}
			if l := split(number, invisible.Replace(s.Text())); strings.ContainsFunc(l.text, isContent) && len(l.cells) > 0 && !yield(l, nil) {
				return
			}
		}
		if s.Err() != nil {
			yield(line{}, s.Err())
		}
	}
}

// isContent is false for what empty rows and rules are drawn with.
func isContent(c rune) bool { return unicode.IsLetter(c) || unicode.IsDigit(c) }

// scanAnyLines is [bufio.ScanLines] that also ends a line at a CR alone.
func scanAnyLines(data []byte, atEOF bool) (advance int, token []byte, err error) {
	i := bytes.IndexAny(data, "\r\n")
	switch {
	case i >= 0 && data[i] == '\r' && i+1 < len(data) && data[i+1] != '\n':
		return i + 1, data[:i], nil
	case i >= 0:
		return bufio.ScanLines(data[:min(i+2, len(data))], atEOF)
	}
	return bufio.ScanLines(data, atEOF)
}

// A utf16Reader gives UTF-8. A character that takes two units cannot be a digit or a separator, and is replaced.
type utf16Reader struct {
	in    *bufio.Reader
	order binary.ByteOrder
	out   bytes.Buffer
}

func (r *utf16Reader) Read(p []byte) (int, error) {
	for r.out.Len() < len(p) {
		unit, err := r.in.Peek(2)
		if len(unit) == 1 && errors.Is(err, io.EOF) {
			return 0, errors.New("the file is UTF-16, and ends in half a character")
		}
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return 0, err
		}
		r.out.WriteRune(rune(r.order.Uint16(unit)))
		_, _ = r.in.Discard(2) // they are buffered
	}
	return r.out.Read(p)
}

// utf16Order returns nil if the content is not UTF-16. Without a mark, that shows by its zero bytes.
func utf16Order(content []byte) binary.ByteOrder {
	switch {
	case bytes.HasPrefix(content, []byte{0xff, 0xfe}), len(content) >= 2 && content[0] != 0 && content[1] == 0:
		return binary.LittleEndian
	case bytes.HasPrefix(content, []byte{0xfe, 0xff}), len(content) >= 2 && content[0] == 0 && content[1] != 0:
		return binary.BigEndian
	}
	return nil
}

// A line is the cells of one row that is not empty.
type line struct {
	number    int
	text      string
	cells     []string
	separator string // " " for tabs too, since they are aligned alike
	isComment bool   // all of it is, and the rest describes what follows the mark
}

var (
	comment = regexp.MustCompile(`#|//`)

	// A spreadsheet writes these in place of a number, and they start no comment.
	failedFormula = regexp.MustCompile(`^(#[A-Z][A-Z/0]*[!?]|#N/A|#NV|#{3,}["\t,;]+\d)`)
)

// split cuts a row at the first kind of separator that it has, and drops the empty cells.
func split(number int, text string) line {
	isComment := false
	if at := comment.FindStringIndex(text); at != nil && !failedFormula.MatchString(text[at[0]:]) {
		if isComment = !strings.ContainsFunc(text[:at[0]], isContent); isComment {
			text = strings.TrimLeft(text[at[1]:], "#/")
		} else {
			text = text[:at[0]]
		}
	}
	l := line{number, text, strings.Fields(text), " ", isComment}
	text = strings.TrimSpace(text)
	for _, separator := range []string{"\t", ";", "|", ","} {
		if cells := splitOutsideQuotes(text, separator[0]); len(cells) > 1 {
			if l.cells = cells; separator != "\t" {
				l.separator = separator
			}
			break
		}
	}
	var cells []string
	for _, cell := range l.cells {
		if cell = strings.Trim(cell, " \t\"'“”"); cell != "" {
			cells = append(cells, cell)
		}
	}
	l.cells = cells
	return l
}

func splitOutsideQuotes(text string, separator byte) (cells []string) {
	start, quoted := 0, false
	for i := range len(text) {
		if quoted = quoted != (text[i] == '"'); text[i] == separator && !quoted {
			cells, start = append(cells, text[start:i]), i+1
		}
	}
	return append(cells, text[start:])
}
