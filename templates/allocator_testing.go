package templates

// TB is the part of [testing.TB] that [NewTestAllocator] needs. Naming it here keeps
// package testing out of programs.
type TB interface {
	Helper()
	Cleanup(func())
	Errorf(format string, args ...any)
}

// NewTestAllocator returns an allocator for one test. When the test ends, it fails it
// with the allocating line of every buffer, view, composite and slice that has not been
// released, and otherwise closes the allocator. It does not wait for the collector.
func NewTestAllocator(t TB) *PooledAllocator {
	a := must(NewPooledAllocator(Config{LeakDetection: LeakParanoid, OnLeak: func(Leak) {}}))
	t.Cleanup(func() {
		t.Helper()
		leaks := a.Unreleased()
		for _, leak := range leaks {
			t.Errorf("bytebuf: %v", leak)
		}
		if err := a.Close(); err != nil && len(leaks) == 0 {
			t.Errorf("%v", err)
		}
	})
	return a
}
