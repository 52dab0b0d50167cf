//go:build !windows || race

package osmem

// Decommit is [Purge] for whole pages that nothing will touch before [Commit]. Only on Windows does it do more.
func Decommit(mem []byte) bool { return Purge(mem) }

// Commit undoes [Decommit].
func Commit([]byte) error { return nil }
