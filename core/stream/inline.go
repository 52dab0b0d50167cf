package stream

// A method whose body is passed to one of these inlines whole; templates/inline.go says why. The compiler takes one of
// them within itself for recursion, so bodies that nest each use their own.

func inline0(body func())                                          { body() }
func inline[T any](body func() T) T                                { return body() }
func inline2[T, U any](body func() (T, U)) (T, U)                  { return body() }
func inlineSearch(body func() (int, bool)) (int, bool)             { return body() }
func inlineWrite(body func() (int, error)) (int, error)            { return body() }
func inlineCheck(body func() (int, error)) (int, error)            { return body() }
func inlineRune(body func() (rune, int, error)) (rune, int, error) { return body() }
