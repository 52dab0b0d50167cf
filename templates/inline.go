package templates

// The inliner's budget for a function is 80, and one call that it cannot inline costs 57. But a
// function literal costs 15 whatever is in it, a call of a parameter 17, and a literal that is called
// once has a budget of its own, ten times as large. So a method whose body is passed to one of
// these inlines whole if the body costs at most 800. The compiler then knows its constants and its arguments' types.
//
// tests/toolchain reads the compiler's output to see that this holds.

func inline0(body func()) { body() }

func inline[T any](body func() T) T { return body() }

func inline2[T, U any](body func() (T, U)) (T, U) { return body() }

// The compiler takes one of these within itself for recursion, even at other types, and stops. So
// bodies that nest each use their own.

func inlineInner(body func() []byte) []byte { return body() }

func inlineMiddle(body func()) { body() }

func inlineRune(body func() (rune, int, error)) (rune, int, error) { return body() }

func inlineVarint(body func() (uint64, int)) (uint64, int) { return body() }

func inlineLength(body func() int) int { return body() }

func inlineOuter(body func() error) error { return body() }

func inlineOuter2[T any](body func() (T, error)) (T, error) { return body() }

// A fast path copies at most shortCopy bytes, and leaves more to one that can be preempted.
const shortCopy = 256 << 10
