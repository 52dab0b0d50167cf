package toolchain

import (
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// quietLine matches the lines of go test -v that would bury a failure.
var quietLine = regexp.MustCompile(`(?m)^\s*(=== \w+|--- (PASS|SKIP):) .*\n`)

// Each geometry is generated into a module of its own, where the whole suite runs on it.
// The tests in core take buddy to the smallest and the largest order.
func TestOtherGeometries(t *testing.T) {
	if !*matrix {
		t.Skip("needs -matrix")
	}
	for name, c := range map[string]struct{ gen, test string }{
		"buddy":     {gen: "-layout buddy"},
		"smallest":  {gen: "-page-size 4KiB -max-order 0"},
		"largest":   {gen: "-page-size 64KiB -max-order 14"},
		"fitted":    {gen: "-sizes sizes.tsv", test: "-fitted"},
		"unchecked": {gen: "-bounds-checks=false", test: "-unchecked"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := userModule(t)
			w.write("sizes.tsv", "1030 9000\n2100 5000\n16639 900\n70000 200\n2200000 9\n")
			w.run("go", strings.Fields("run "+module+"/gen -out buf "+c.gen)...)
			w.adopt("tests/suite", "suite")
			out, err := w.try("go", strings.Fields("test -vet=off -v ./suite "+c.test)...)
			require.NoError(t, err, "%s", quietLine.ReplaceAllString(out, ""))
			assert.Contains(t, out, "--- PASS: TestStress")
			if name == "buddy" {
				assert.Contains(t, out, "--- PASS: TestNettyPlacement")
				assert.NotContains(t, out, "--- SKIP: TestNettyOperations")
			}
		})
	}
}
