package sizetable

import (
	"bytes"
	"encoding/binary"
	"errors"
	"regexp"
	"strings"
	"unicode/utf16"
)

// lines decodes a file and cuts it at any kind of line ending. Only digits and separators matter, so
// every encoding that extends ASCII is read as it is.
func lines(content []byte) ([]string, error) {
	text := string(content)
	if order := utf16Order(content); order != nil {
		if len(content)%2 != 0 {
			return nil, errors.New("the file is UTF-16, and ends in half a character")
		}
		units := make([]uint16, len(content)/2)
		for i := range units {
			units[i] = order.Uint16(content[2*i:])
		}
		text = string(utf16.Decode(units))
	}
	if strings.ContainsRune(text, 0) || strings.HasPrefix(text, "PK\x03\x04") || strings.HasPrefix(text, "\x1f\x8b") {
		return nil, errors.New("the file is not text in UTF-8 or UTF-16; save the table as CSV")
	}
	plain := strings.NewReplacer("\r\n", "\n", "\r", "\n", "\ufeff", "", "\u200b", "", "\u00a0", " ", "\u202f", " ", "\x1a", "")
	return strings.Split(plain.Replace(text), "\n"), nil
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

// A line is the cells of one row that is neither empty nor a comment.
type line struct {
	number    int
	cells     []string
	separator string // " " for tabs too, since they are aligned alike
}

var (
	comment = regexp.MustCompile(`#|//`)

	// A spreadsheet writes these in place of a number, and they start no comment.
	failedFormula = regexp.MustCompile(`^(#[A-Z][A-Z/0]*[!?]|#N/A|#NV|#{3,}["\t,;]+\d)`)
)

// split cuts a row at the first kind of separator that it has, and drops the empty cells.
func split(number int, text string) line {
	if at := comment.FindStringIndex(text); at != nil && !failedFormula.MatchString(text[at[0]:]) {
		text = text[:at[0]]
	}
	text = strings.TrimSpace(text)
	l := line{number, strings.Fields(text), " "}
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
