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
		} else if !*matrix {
			t.Log(arch, "needs -matrix")
			continue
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
	functions := assembly(w)
	require.Len(t, functions, 16)
	for name, calls := range functions {
		for _, call := range calls {
			assert.Regexp(t, `^runtime\.(proc|morestack|panic|gcWriteBarrier)|core\.\(\*Pool\)\.allocate\b|core\.\(\*Cache\)\.Get\b`, call, name)
		}
	}
}

// Each of these must leave only its slow path as a call, and must not allocate. A composite's may call
// any of its own methods, but still must not box a handle or a closure.
func TestMethodsInline(t *testing.T) {
	methods := map[string]string{ // parameters, results and the slow path
		"Bytes":            "; []byte;",
		"Peek":             "n int; []byte, error;",
		"Next":             "n int; []byte, error;",
		"Skip":             "n int; error;",
		"Read":             "p []byte; int, error;",
		"ReadFull":         "p []byte; error;",
		"ReadUvarint":      "; uint64, error; readLongUvarint",
		"ReadVarint":       "; int64, error; readLongUvarint",
		"GetBytes":         "i int, p []byte; ;",
		"SetBytes":         "i int, p []byte; ;",
		"IndexByte":        "c byte; int; IndexByte",
		"Index":            "p []byte; int; Index",
		"ReadableBytes":    "; int;",
		"WritableBytes":    "; int;",
		"SetReaderIndex":   "i int; error; badIndexes",
		"MarkReaderIndex":  "; ; SetMarks",
		"ResetReaderIndex": "; error; badIndexes",
		"ReadUint32":       "; uint32, error;",
		"WriteUint32":      "v uint32; error; growAndWrite",
		"Clear":            "; ; seal",
		"EnsureWritable":   "n int; error; grow",
		"Write":            "p []byte; int, error; grow",
		"WriteString":      "s string; int, error; grow",
		"WriteUvarint":     "v uint64; error; writeLongUvarint",
		"WriteVarint":      "v int64; error; writeLongUvarint",
		"AvailableBuffer":  "; []byte;",
		"Reserve":          "n int; []byte, error; grow",
		"Commit":           "n int; error; outOfRange",
		"SetFrom":          "i int, src bytebuf.PooledHeapByteBuf, j int, n int; ;",
		"WriteFrom":        "src bytebuf.PooledHeapByteBuf, n int; error; grow|firstHold|drop|Drop|holdWritten|Pool",
	}
	types := []string{"*bytebuf.CompositeByteBuf"}
	for _, name := range []string{"Heap", "UnsafeHeap", "Direct", "UnsafeDirect"} {
		types = append(types, "bytebuf.Pooled"+name+"ByteBuf", "bytebuf.Unpooled"+name+"ByteBuf")
	}
	w := userModule(t)
	var src strings.Builder
	fmt.Fprintf(&src, "package user\nimport %q\n", bytebuf)
	for name, spec := range methods {
		fields := strings.Split(spec, ";")
		args, ret := regexp.MustCompile(`(\w+) [^,]+`).ReplaceAllString(fields[0], "$1"), "return"
		if fields[1] == " " {
			ret = ""
		}
		for i, typ := range types {
			fmt.Fprintf(&src, "func %[1]s_%[2]d(b %[3]s, %[4]s) (%[5]s) { %[6]s b.%[1]s(%[7]s) }\n", name, i, typ, fields[0], fields[1], ret, args)
		}
	}
	w.write("calls.go", src.String())
	functions := assembly(w)
	require.Len(t, functions, len(types)*len(methods))
	for function, calls := range functions {
		name, typ, _ := strings.Cut(function, "_")
		allowed := `^runtime\.(morestack|gopanic|convT\(|panic|memmove|gcWriteBarrier)|core\.copyLong`
		if slow := strings.TrimSpace(strings.Split(methods[name], ";")[2]); typ == "0" {
			allowed += `|^(github|sort|bytes|fmt|internal)|runtime\.(makeslice|convT|memclr)`
		} else if slow != "" {
			allowed += `|\.(` + slow + `)|fmt\.Errorf|runtime\.convT`
			if slow == "growAndWrite" {
				continue // TestAccessorsInline reads this more closely
			}
		}
		for _, call := range calls {
			assert.Regexp(t, allowed, call, function)
			assert.NotContains(t, call, ".inline", function)
		}
	}
}

// A stream's call that finds its bytes, or room for them, must make no other.
func TestStreamMethodsInline(t *testing.T) {
	calls := []string{
		"r.Peek(n)", "r.Discard(n)", "r.Next(n)", "r.ReadByte()", "r.ReadUint32()", "r.ReadFloat64LE()", "r.ReadUvarint()", "r.ReadVarint()",
		"f.NextBytes()",
		"w.Write(p)", "w.WriteString(s)", "w.WriteByte(1)", "w.WriteUint32(1)", "w.WriteUvarint(1)", "w.AvailableBuffer()",
	}
	w := userModule(t)
	var src strings.Builder
	fmt.Fprintf(&src, "package user\nimport %q\n", bytebuf)
	for i, call := range calls {
		fmt.Fprintf(&src, "func F%d(r *bytebuf.StreamReader, w *bytebuf.StreamWriter, f *bytebuf.Framer, n int, p []byte, s string) { %s }\n", i, call)
	}
	w.write("calls.go", src.String())
	functions := assembly(w)
	require.Len(t, functions, len(calls))
	for i, call := range calls {
		for _, callee := range functions[fmt.Sprint("F", i)] {
			if call == "f.NextBytes()" && (!strings.Contains(callee, "(SB)") || strings.Contains(callee, ".SkipFrame")) {
				continue // its splitter, or the rest of a skip
			}
			assert.Regexp(t, `^runtime\.(morestack|gopanic|panic|memmove|gcWriteBarrier)|\.([aA]wait|(read|write)LongUvarint|write(String)?AndFlush|WriteNumber|acquire)`, callee, call)
		}
	}
}

// assembly compiles the workspace's package, and returns what each of its functions calls.
func assembly(w workspace) map[string][]string {
	functions := make(map[string][]string)
	for _, f := range regexp.MustCompile(`(?m)^user\.(\w+) STEXT.*\n((?:\t.*\n)+)`).FindAllStringSubmatch(w.run("go", "build", "-gcflags=-S", "."), -1) {
		functions[f[1]] = nil
		for _, m := range regexp.MustCompile(`\t(?:CALL\t(.*)|.*(go:string\."\\x00))`).FindAllStringSubmatch(f[2], -1) {
			functions[f[1]] = append(functions[f[1]], m[1]+m[2]) // a class table counts as a call
		}
	}
	return functions
}
