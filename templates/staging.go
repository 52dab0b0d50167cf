package templates

import "github.com/bufsmith/bufsmith/core"

// staging is memory to work in for a moment, by a call that must not fail for the lack of it.
type staging struct {
	bytes []byte
	hold  core.Hold // the zero Hold if it is Go memory
}

// stage returns n bytes, from the pool if it has them.
func stage(pool *core.Pool, n int) staging {
	bytes, hold, err := pool.GetHeld(n)
	if err != nil {
		bytes = make([]byte, n)
	}
	return staging{bytes, hold}
}

func (s staging) release() {
	if s.hold == (core.Hold{}) {
		core.Clear(s.bytes)
	}
	s.hold.Drop()
}
