// Package stack is what the layers do alike to the slices that they use as stacks.
package stack

// Pop removes the last element of a stack, and leaves no pointer behind.
func Pop[T any](stack *[]T) (last T, ok bool) {
	s := *stack
	if len(s) == 0 {
		return last, false
	}
	last, s[len(s)-1] = s[len(s)-1], last
	*stack = s[:len(s)-1]
	return last, true
}
