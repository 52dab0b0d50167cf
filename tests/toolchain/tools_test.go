package toolchain

import (
	"regexp"
	"strconv"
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
		out, err := w.analyze("./...")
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
		out, err := w.try("go", "test", "-v", "-skip=PileUp", "./leaky")
		require.Error(t, err)
		assert.Regexp(t, `unreleased buffer, allocated at \S*`+site, out)
		assert.Contains(t, out, "--- FAIL: TestLeak")
		assert.Contains(t, out, "--- PASS: TestAdapters")
		assert.Regexp(t, `\n +16B +100% .*leaky\.Leak \S*`+site, w.run("go", "tool", "pprof", "-top", "-lines", "leaky/live.prof"))
	})

	t.Run("two profiles show what has leaked between them", func(t *testing.T) {
		w.run("go", "test", "-run=PileUp", "./leaky")
		for flag, want := range map[string]map[string]float64{
			"-unit=MB":                    {"loseLarge": 400, "loseSmall": 100},
			"-sample_index=inuse_objects": {"loseSmall": 400 * 1024},
		} {
			top := w.run("go", "tool", "pprof", "-top", "-cum", flag, "-diff_base", "leaky/before.prof", "leaky/after.prof")
			assert.NotContains(t, top, "fillAtStart")
			for function, amount := range want {
				m := regexp.MustCompile(`([\d.]+)(?:MB)? +[\d.]+% +user/leaky\.` + function).FindStringSubmatch(top)
				require.NotNil(t, m, top)
				estimate, err := strconv.ParseFloat(m[1], 64)
				require.NoError(t, err)
				assert.InEpsilon(t, amount, estimate, 0.4, top) // the last sample of a burst stands for up to a fifth of it
			}
		}
	})
}
