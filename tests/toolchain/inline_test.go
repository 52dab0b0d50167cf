package toolchain

import (
	"fmt"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// The compiler's "can inline" is not enough, because an accessor passes its steps as
// function values, which could stay behind as calls. So this compiles a caller of each
// accessor and reads its assembly.
func TestAccessorsInline(t *testing.T) {
	w := userModule(t)
	accessor := regexp.MustCompile(`(?m)^\t((?:Get|Set|Read|Write)\w+)\((.*?)\)(.*)$`)
	methods := accessor.FindAllStringSubmatch(checkout(t).read("generated/bytebuf/numbers_gen.go"), -1)
	require.Len(t, methods, 4*23)

	var src strings.Builder
	fmt.Fprintf(&src, "package user\nimport %q\n", bytebuf)
	for _, pooling := range []string{"Pooled", "Unpooled"} {
		for _, rest := range []string{"Heap", "UnsafeHeap", "Direct", "UnsafeDirect"} {
			for _, m := range methods {
				args, ret := regexp.MustCompile(` \w+(,|$)`).ReplaceAllString(m[2], "$1"), "return"
				if m[3] == "" {
					ret = ""
				}
				fmt.Fprintf(&src, "func Call%[1]s%[2]s(b bytebuf.%[1]sByteBuf, %[3]s)%[4]s { %[5]s b.%[2]s(%[6]s) }\n", pooling+rest, m[1], m[2], m[3], ret, args)
			}
		}
	}
	w.write("calls.go", src.String())

	call := regexp.MustCompile(`\tCALL\t(.*)`)
	cold := regexp.MustCompile(`^runtime\.(morestack|gopanic|convT|panic|goPanic)|\.growAndWrite\b`)
	for _, arch := range []string{"amd64", "arm64"} {
		w.env = []string{"GOARCH=" + arch, "GOOS=linux", "CGO_ENABLED=0"}
		if arch == runtime.GOARCH {
			w.env = nil // the build cache has this one
		}
		callers := 0
		for fn := range strings.SplitSeq("\n"+w.run("go", "build", "-gcflags=-S", "."), "\nuser.Call") {
			name, body, _ := strings.Cut(fn, " STEXT")
			if strings.Contains(name, "\n") {
				continue // the preamble, or data
			}
			callers++
			body, _, _ = strings.Cut(body, " STEXT")
			indirect := 0
			for _, m := range call.FindAllStringSubmatch(body, -1) {
				if !strings.Contains(m[1], "(SB)") {
					indirect++
				} else {
					assert.Regexp(t, cold, m[1], "%s on %s", name, arch)
				}
			}
			// The one call through a register that may remain is that of the slow path.
			if indirect > 0 {
				assert.True(t, indirect == 1 && strings.Contains(body, "growAndWrite"), "%s on %s has an indirect call", name, arch)
				assert.NotContains(t, body, "tryWrite", "%s on %s", name, arch)
			}
		}
		assert.Equal(t, 8*len(methods), callers)
	}
}

// A constant size must leave no table behind, and a hit no call but to the runtime.
func TestConstantSizeFolds(t *testing.T) {
	w := userModule(t)
	var src strings.Builder
	fmt.Fprintf(&src, "package user\nimport %q\n", bytebuf)
	for _, kind := range []string{"Heap", "UnsafeHeap", "Direct", "UnsafeDirect"} {
		for _, size := range []int{1000, 600_000} {
			for _, from := range []string{"PooledAllocator", "Cache"} {
				fmt.Fprintf(&src, "func %[1]s%[2]s%[3]d(a *bytebuf.%[1]s) (bytebuf.Pooled%[2]sByteBuf, error) { return a.%[2]sBuffer(%[3]d) }\n", from, kind, size)
			}
		}
	}
	w.write("calls.go", src.String())
	functions := regexp.MustCompile(`(?m)^user\.(\w+) STEXT.*\n((?:\t.*\n)+)`).FindAllStringSubmatch(w.run("go", "build", "-gcflags=-S", "."), -1)
	require.Len(t, functions, 16)
	for _, f := range functions {
		assert.NotContains(t, f[2], "go:string", f[1])
		for _, call := range regexp.MustCompile(`\tCALL\t(.*\(SB\))`).FindAllStringSubmatch(f[2], -1) {
			assert.Regexp(t, `^runtime\.|core\.\(\*Pool\)\.allocate\b|core\.\(\*Cache\)\.Get\b`, call[1], f[1])
		}
	}
}
