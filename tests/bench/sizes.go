package main

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// A sizeList is a seeded sample of a distribution, drawn before any timing.
type sizeList [1 << 16]int32

func (s *sizeList) at(i int) int { return int(s[uint16(i)]) }

func sample(draw func(*rand.Rand) int) *sizeList {
	s, r := new(sizeList), rand.New(rand.NewPCG(1, 2))
	for i := range s {
		s[i] = int32(draw(r))
	}
	return s
}

func oneSize(size int) *sizeList { return sample(func(*rand.Rand) int { return size }) }

func logUniform(low, high float64) *sizeList {
	return sample(func(r *rand.Rand) int { return int(low * math.Pow(high/low, r.Float64())) })
}

// loadSizes samples a table of sizes, or with no path a synthetic one from 16 B to 16 KiB.
func loadSizes(path string) (*sizeList, error) {
	if path == "" {
		return logUniform(16, 16<<10), nil
	}
	content, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	sizes, totals, err := parseTable(content)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return sample(func(r *rand.Rand) int {
		i, _ := slices.BinarySearch(totals, 1+r.Int64N(totals[len(totals)-1]))
		return sizes[i]
	}), nil
}

// parseTable returns the sizes and the running totals of their counts. It takes what editors and
// spreadsheets save: a byte-order mark, any line ending, quotes, and the heading "size count".
func parseTable(content []byte) (sizes []int, totals []int64, err error) {
	text, err := io.ReadAll(transform.NewReader(bytes.NewReader(content), unicode.BOMOverride(transform.Nop)))
	if err != nil {
		return nil, nil, err
	}
	var total int64
	for i, line := range strings.Split(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(text)), "\n") {
		fields := strings.FieldsFunc(line, func(r rune) bool { return strings.ContainsRune(" \t\u00a0,;|\"", r) })
		if len(fields) == 0 || fields[0][0] == '#' || strings.EqualFold(strings.Join(fields, " "), "size count") {
			continue
		}
		size, sizeErr := strconv.ParseUint(fields[0], 10, 31)
		count, countErr := strconv.ParseUint(fields[len(fields)-1], 10, 40)
		if len(fields) != 2 || sizeErr != nil || countErr != nil || size == 0 {
			return nil, nil, fmt.Errorf("line %d is %.40q; want a size from 1 byte and a count, in plain digits", i+1, line)
		}
		total += int64(count)
		sizes, totals = append(sizes, int(size)), append(totals, total)
	}
	if total == 0 {
		return nil, nil, fmt.Errorf("want lines of a size and a count; found no count above 0")
	}
	return sizes, totals, nil
}
