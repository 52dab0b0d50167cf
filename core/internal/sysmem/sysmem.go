// Package sysmem finds out how much memory this process may use.
package sysmem

// Total returns the smallest of the machine's memory and the limits of the process's control groups, in
// bytes. It is 0 if none of those is known.
func Total() int64 { return total() }

// least returns the smaller of two sizes, where 0 stands for one that is not known.
func least(a, b int64) int64 {
	if a <= 0 || 0 < b && b < a {
		return max(b, 0)
	}
	return a
}
