package toolchain

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// The tools for finding mistakes, and the adapters, all serve a package that a user generates.
func TestToolsOnAUsersPackage(t *testing.T) {
	w := userModule(t)
	w.run("go", "run", module+"/gen", "-out", "buf", "-page-size", "4k")
	w.adopt("tests/toolchain/testdata/leaky", "leaky")
	const site = "leaky.go:11"

	t.Run("vet", func(t *testing.T) {
		w.run("go", "mod", "edit", "-tool", module+"/vet")
		out, err := w.try("go", "vet", "-vettool="+strings.TrimSpace(w.run("go", "tool", "-n", module+"/vet")), "./...")
		require.Error(t, err)
		assert.Regexp(t, site+`:\d+: b is not released`, out)
		assert.Equal(t, 1, strings.Count(out, ".go:"), out)
	})

	t.Run("plain vet", func(t *testing.T) {
		w.write("copies/copies.go", "package copies\n\nimport \"user/buf\"\n\nfunc F(c *buf.Cache) { d := *c; d.Close() }\n")
		out, err := w.try("go", "vet", "./copies")
		require.Error(t, err)
		assert.Contains(t, out, "copies lock value")
	})

	t.Run("test helper, adapters and profile", func(t *testing.T) {
		out, err := w.try("go", "test", "-v", "./leaky")
		require.Error(t, err)
		assert.Regexp(t, `unreleased buffer, allocated at \S*`+site, out)
		assert.Contains(t, out, "--- FAIL: TestLeak")
		assert.Contains(t, out, "--- PASS: TestAdapters")
		assert.Regexp(t, `\n +1 +100% .*leaky\.Leak \S*`+site, w.run("go", "tool", "pprof", "-top", "-lines", "leaky/live.prof"))
	})
}
