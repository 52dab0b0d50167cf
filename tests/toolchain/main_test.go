// Package toolchain holds the tests that run the go command: on the compiler's output, on
// packages of other geometries, and on this module as its users get it.
package toolchain

import (
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	_ "github.com/bufsmith/bufsmith/generated/bytebuf" // so that a change to it, or to core, is not answered from the test cache
)

const (
	module  = "github.com/bufsmith/bufsmith"
	bytebuf = module + "/generated/bytebuf"
)

var matrix = flag.Bool("matrix", false, "also test other geometries, inlining on other architectures, and the builds that need a C compiler, which takes some minutes")

// A workspace is a folder to run commands in.
type workspace struct {
	*testing.T
	dir string
	env []string
}

// checkout returns the root of this module.
func checkout(t *testing.T) workspace {
	if testing.Short() {
		t.Skip("runs the go command")
	}
	dir, err := filepath.Abs("../..")
	require.NoError(t, err)
	return workspace{T: t, dir: dir}
}

// userModule returns an empty module named user, which requires this checkout.
func userModule(t *testing.T) workspace {
	root := checkout(t)
	w := workspace{T: t, dir: t.TempDir()}
	w.write("go.mod", root.read("go.mod"))
	w.write("go.sum", root.read("go.sum"))
	w.run("go", "mod", "edit", "-module=user", "-require="+module+"@v0.0.0", "-replace="+module+"="+root.dir)
	return w
}

func (w workspace) try(name string, args ...string) (string, error) {
	cmd := exec.CommandContext(w.Context(), name, args...)
	cmd.Dir, cmd.Env = w.dir, append(append(os.Environ(), "GOWORK=off"), w.env...)
	out, err := cmd.CombinedOutput()
	return string(out), err
}

func (w workspace) run(name string, args ...string) string {
	w.Helper()
	out, err := w.try(name, args...)
	require.NoError(w, err, "%s %s\n%s", name, strings.Join(args, " "), out)
	return out
}

// analyze runs the ownership analyzer as the manual says to.
func (w workspace) analyze(packages string) (string, error) {
	w.Helper()
	w.run("go", "mod", "edit", "-tool", module+"/vet")
	return w.try("go", "vet", "-vettool="+strings.TrimSpace(w.run("go", "tool", "-n", module+"/vet")), packages)
}

func (w workspace) read(name string) string {
	content, err := os.ReadFile(filepath.Join(w.dir, name))
	require.NoError(w, err)
	return string(content)
}

func (w workspace) write(name, content string) {
	path := filepath.Join(w.dir, name)
	require.NoError(w, os.MkdirAll(filepath.Dir(path), 0o700))
	require.NoError(w, os.WriteFile(path, []byte(content), 0o600))
}

// adopt copies a folder of the checkout, and points its imports at the package user/buf.
func (w workspace) adopt(from, to string) {
	require.NoError(w, os.CopyFS(filepath.Join(w.dir, to), os.DirFS(filepath.Join(checkout(w.T).dir, from))))
	entries, err := os.ReadDir(filepath.Join(w.dir, to))
	require.NoError(w, err)
	for _, e := range entries {
		if name := filepath.Join(to, e.Name()); filepath.Ext(name) == ".go" {
			w.write(name, strings.ReplaceAll(w.read(name), `"`+bytebuf+`"`, `bytebuf "user/buf"`))
		}
	}
}

func TestQuickstart(t *testing.T) {
	root := checkout(t)
	out := root.run("go", "run", "./examples/quickstart")
	assert.Contains(t, out, `decoded "hello, bufsmith"`)
	assert.Contains(t, out, "closed:    0 bytes live,  0 cached, 0 reserved")
}

func TestGoDocExplainsTheFields(t *testing.T) {
	for name, want := range map[string]string{
		"Config": "// IdleTimeout is how long", "Stats": "Heap, Direct MemoryStats", "MemoryStats": "// free slots in caches", "ArenaStats": "HugeBytes",
	} {
		assert.Contains(t, checkout(t).run("go", "doc", "./generated/bytebuf", name), want)
	}
}

func TestProgramsLinkOnlyCoreAndSys(t *testing.T) {
	deps := checkout(t).run("go", "list", "-deps", "-f", "{{if not .Standard}}{{.ImportPath}}{{if .CgoFiles}}(cgo){{end}}{{end}}", bytebuf)
	for dep := range strings.FieldsSeq(deps) {
		assert.Regexp(t, "^("+bytebuf+"|"+module+"/core(/stream|/internal/\\w+)?|golang.org/x/sys/\\w+)$", dep)
	}
}
