package toolchain

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// publish commits the checkout's files to a new git repository, and returns its URL.
func publish(root workspace) string {
	repo := workspace{T: root.T, dir: root.TempDir()}
	require.NoError(root, fs.WalkDir(os.DirFS(root.dir), ".", func(path string, d fs.DirEntry, err error) error {
		switch {
		case err == nil && d.IsDir() && path != "." && strings.HasPrefix(d.Name(), "."):
			return fs.SkipDir
		case err == nil && d.Type().IsRegular() && path != ".git":
			repo.write(path, root.read(path))
		}
		return err
	}))
	repo.run("git", "init", "-q", "-b", "main")
	repo.run("git", "add", ".")
	repo.run("git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false", "commit", "-qm", "Snapshot")
	return "file://" + filepath.ToSlash(repo.dir)
}

// These are the manual's two recipes for depending on the module, from start to finish.
func TestFromOutsideTheCheckout(t *testing.T) {
	const contrib = module + "/contrib"
	for name, depend := range map[string]func(w *workspace, root workspace){
		"replace": func(w *workspace, root workspace) {
			w.run("go", "mod", "edit", "-replace", module+"="+root.dir, "-replace", contrib+"="+filepath.Join(root.dir, "contrib"))
		},
		"git": func(w *workspace, root workspace) {
			if _, err := root.try("git", "version"); err != nil {
				w.Skip("needs git")
			}
			// The snapshot goes to a module cache of its own. The real one serves as its first proxy.
			cache := strings.TrimSpace(root.run("go", "env", "GOMODCACHE"))
			proxy := strings.TrimSpace(root.run("go", "env", "GOPROXY"))
			flags := strings.TrimSpace(root.run("go", "env", "GOFLAGS")) // kept, so that the build cache serves
			w.env = []string{
				"CGO_ENABLED=0", "GOPRIVATE=" + module, "GONOSUMDB=*", "GOFLAGS=-modcacherw " + flags, "GOMODCACHE=" + w.TempDir(),
				"GOPROXY=file://" + filepath.ToSlash(cache) + "/cache/download," + proxy,
				"GIT_CONFIG_COUNT=1", "GIT_CONFIG_KEY_0=url." + publish(root) + ".insteadOf", "GIT_CONFIG_VALUE_0=https://" + module,
			}
			w.run("go", "get", module+"@main", contrib+"@main")
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := workspace{T: t, dir: t.TempDir()}
			root := checkout(t)
			w.run("go", "mod", "init", "user")
			w.write("metrics/metrics.go", "package metrics\n\nimport _ \""+contrib+"/promstats\"\n")
			depend(&w, root)
			w.run("go", "mod", "edit", "-tool", module+"/gen")
			w.run("go", "mod", "tidy")
			w.run("go", "list", "-deps", "./metrics") // fails if go.sum is incomplete
			w.run("go", "tool", "gen", "-out", "buf", "-page-size", "16KiB", "-max-order", "7")
			w.adopt("examples/quickstart", "app")
			out := w.run("go", "run", "./app")
			assert.Contains(t, out, `decoded "hello, bufsmith"`)
			assert.Contains(t, out, "2097152 reserved")
		})
	}
}
