package settings

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// The fields of this file are limits, where 0 means none. Ignoring a bad value would lift the limit, which is the
// opposite of what its writer meant. So a value that names an amount always leaves some limit.

// namesAmount reports whether a value is meant as a limit. "0", "-1", "none" and an empty value are not.
func namesAmount(value string) bool {
	return !strings.HasPrefix(value, "-") && strings.ContainsAny(value, "123456789%")
}

// assumedMemory stands in for the system's where that is not known.
const assumedMemory = 1 << 30

// Cap is a field for a size of at least the given bytes, or for a percentage of what total returns, which is 0 if
// it is not known. An amount that is out of range becomes the nearest that is not. One that cannot be read leaves
// the cap that there is, or else becomes half of the total.
func Cap(p *int64, least int64, total func() int64) Field {
	return func(value string) error {
		n, err := parseShare(value, total)
		switch {
		case !namesAmount(value):
			if err == nil {
				*p = 0
			}
			return err
		case n < 0 && *p != 0:
			return err
		case n < 0:
			n = cmp.Or(total(), assumedMemory) / 2
		case n < least:
			err = errors.Join(err, fmt.Errorf("%q is below the least cap, which is %d bytes", value, least))
		}
		if *p = max(n, least); err != nil {
			return insteadError{err, *p}
		}
		return nil
	}
}

// parseShare is ParseSize that also reads a percentage, such as 50% or 12.5 %. With an error it returns the nearest
// size that makes sense, or -1 if there is none.
func parseShare(s string, total func() int64) (int64, error) {
	number, isShare := strings.CutSuffix(s, "%")
	if !isShare {
		n, err := ParseSize(s)
		if err != nil {
			n = -1
		}
		return n, err
	}
	percent, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	if err != nil || !(percent >= 0) {
		return -1, fmt.Errorf("%q is not a percentage from 0 to 100", s)
	}
	whole := total()
	if whole == 0 {
		whole, err = assumedMemory, fmt.Errorf("%q is a share of this system's memory, whose size is not known", s)
	}
	if percent > 100 {
		percent, err = 100, fmt.Errorf("%q is more than all of the memory", s)
	}
	return int64(float64(whole) * percent / 100), err
}

// Size is a field for a size below 2 GiB.
func Size(p *int) Field {
	return field(p, func(s string) (int, error) {
		n, err := ParseSize(s)
		if n > math.MaxInt32 {
			return 0, fmt.Errorf("%q is not below 2GiB", s)
		}
		if n == 0 && namesAmount(s) {
			n = 1 // it is a fraction of a byte
		}
		return int(n), err
	})
}
