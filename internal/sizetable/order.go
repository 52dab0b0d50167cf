package sizetable

import (
	"errors"
	"strings"
)

// An orderCheck looks for signs that a table with no header has the count first, as the output of uniq -c does. It
// cannot be sure, so such a table is refused and not swapped.
type orderCheck struct {
	rows        int
	last        Row
	sizesFall   bool // what was taken for a size has, at least once, not risen
	sizesRepeat bool
	countsFall  bool

	// uniq prints its count right-aligned in a fixed width, then one space, and then each value once.
	width     int // of the first column, if some row has been padded
	notUniq   bool
	seenCount map[int64]bool
}

const (
	gnuWidth = 7
	bsdWidth = 4
)

func (c *orderCheck) add(l line, r Row, repeated bool) {
	if c.rows++; c.rows > 1 {
		c.sizesFall, c.countsFall = c.sizesFall || r.Size <= c.last.Size, c.countsFall || r.Count <= c.last.Count
	}
	c.last, c.sizesRepeat = r, c.sizesRepeat || repeated
	if c.notUniq {
		return
	}
	unpadded := strings.TrimLeft(l.text, " ")
	width := len(l.text) - len(unpadded) + len(l.cells[0])
	if len(unpadded) < len(l.text) && c.width == 0 {
		c.width = width
	}
	aligned := width == c.width || width > c.width && len(unpadded) == len(l.text)
	if c.seenCount == nil {
		c.seenCount = make(map[int64]bool)
	}
	c.notUniq = !aligned || strings.TrimSpace(unpadded) != l.cells[0]+" "+l.cells[1] || c.seenCount[r.Count]
	c.seenCount[r.Count] = true
}

// err also takes whether some line above the rows has mentioned a count before a size.
func (c *orderCheck) err(doubt bool) error {
	const advice = `; add a first line that says which is which, "count size" or "size count"`
	switch {
	case !c.notUniq && (c.width == gnuWidth || c.width == bsdWidth && c.sizesFall):
		return errors.New("the table looks like the output of uniq -c, which has the count before the size" + advice)
	case doubt && (c.sizesFall || !c.countsFall):
		return errors.New("a line above the rows names a count before a size, but is no header of two columns" + advice)
	case c.rows > 2 && c.sizesRepeat && !c.countsFall:
		return errors.New("the first column repeats and the second only rises, so the count may come before the size" + advice)
	}
	return nil
}
