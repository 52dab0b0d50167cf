package settings

import (
	"fmt"
	"math"
	"math/bits"
	"strconv"
	"strings"
)

// ParseSize reads a number of bytes as people write it: 8192, 8k, 8 KB, 1.5GiB.
// Case and outer spaces do not matter, and every unit is a power of 1024.
func ParseSize(s string) (int64, error) {
	text := strings.ToLower(strings.TrimSpace(s))
	number := strings.TrimRight(text, "kmgtib")
	shift, known := unitShift(text[len(number):])
	whole, fraction, dotted := strings.Cut(strings.TrimSpace(number), ".")
	// 1.5 is 15 over a scale of 10.
	digits, err := strconv.ParseUint(whole+fraction, 10, 63)
	const maxFraction = 9
	if !known || err != nil || dotted && (shift == 0 || fraction == "" || len(fraction) > maxFraction) {
		return 0, fmt.Errorf("%q is not a size such as 8192, 8k or 1.5GiB", s)
	}
	scale := uint64(math.Pow10(len(fraction)))
	if hi, lo := bits.Mul64(digits, 1<<shift); hi < scale {
		if n, _ := bits.Div64(hi, lo, scale); n <= math.MaxInt64 {
			return int64(n), nil
		}
	}
	return 0, fmt.Errorf("%q is more bytes than an int64 holds", s)
}

func unitShift(unit string) (shift int, ok bool) {
	if unit == "" || unit == "b" {
		return 0, true
	}
	power := strings.IndexByte("kmgt", unit[0]) + 1
	switch unit[1:] {
	case "", "b", "i", "ib":
		return 10 * power, power > 0
	}
	return 0, false
}
