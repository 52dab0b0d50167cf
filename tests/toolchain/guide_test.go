package toolchain

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// The guide has its reader delete a Release, and quotes what the two tools then say.
func TestGuidesLeakIsCaught(t *testing.T) {
	root, w := checkout(t), userModule(t)
	guide := root.read("docs/guide.md")
	require.NoError(t, os.CopyFS(filepath.Join(w.dir, "after"), os.DirFS(filepath.Join(root.dir, "examples/guide/after"))))
	w.write("after/relay.go", strings.Replace(w.read("after/relay.go"), "b.Release()", "", 1))

	out, err := w.try("go", "test", "-vet=off", "./after")
	require.Error(t, err)
	report := regexp.MustCompile(`(bytebuf: .* at )\S*(/after/relay.go:\d+)`).FindStringSubmatch(out)
	require.NotNil(t, report, out)
	assert.Contains(t, guide, report[1]+"…"+report[2])

	out, err = w.analyze("./after")
	require.Error(t, err)
	finding := regexp.MustCompile(`relay.go:.*`).FindString(out)
	require.NotEmpty(t, finding, out)
	assert.Contains(t, guide, finding)
}
