// Package sysmem finds out how much memory this process may use.
package sysmem

import "math"

// Total returns the smallest of the machine's memory, the limits that the system has put on the process, and
// its address space, in bytes. It is 0 if neither of the first two is known.
func Total() int64 { return min(total(), min(math.MaxUint, math.MaxInt64-1)+1) }

// least returns the smaller of two sizes, where 0 stands for one that is not known.
func least(a, b int64) int64 {
	if a <= 0 || 0 < b && b < a {
		return max(b, 0)
	}
	return a
}
