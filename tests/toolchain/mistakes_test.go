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

// A mistake is a function in testdata/mistakes.
type mistake struct {
	function string
	named    []string // the places that the output must have
}

// readMistakes returns them by the comment on each.
func readMistakes(source string) map[string][]*mistake {
	all, function := make(map[string][]*mistake), regexp.MustCompile(`^func (?:\(\w+\) )?(\w+)`)
	lines, current := strings.Split(source, "\n"), new(mistake)
	for i, line := range lines {
		if m := function.FindStringSubmatch(line); m != nil {
			comment := strings.TrimPrefix(lines[i-1], "// ")
			current = &mistake{function: m[1]}
			all[comment] = append(all[comment], current)
		}
		if strings.HasSuffix(line, "// named") {
			current.named = append(current.named, fmt.Sprint("mistakes_test.go:", i+1))
		}
	}
	return all
}

// A checker runs one of the manual's commands on a mistake.
type checker func(function string) (output string, err error)

// newChecker returns nil, and the reason, if the command cannot run here.
func newChecker(w workspace, command string) (_ checker, reason string) {
	if command == "The analyzer" {
		out, err := w.analyze("./mistakes")
		return func(string) (string, error) { return out, err }, ""
	}
	flags, isTest := strings.CutPrefix(strings.Trim(command, "`"), "go test")
	require.True(w, isTest, command)
	if flags != "" && (!*matrix || runtime.GOOS != "linux") {
		return nil, "needs -matrix, Linux and a C compiler"
	}
	if strings.Contains(flags, "-asan") {
		flags += " -gcflags=-dwarf=true" // that is the default, but .ci/run turns it off
	}
	args := regexp.MustCompile(`[^ ']+('.*')?`).FindAllString("test -vet=off -v"+flags+" ./mistakes", -1)
	for i := range args {
		args[i] = strings.ReplaceAll(args[i], "'", "")
	}
	run := func(function string) (string, error) { return w.try("go", append(args, "-run=^"+function+"$")...) }
	out, err := run("TestCorrectProgram")
	require.NoError(w, err, "%s\n%s", command, out)
	require.Contains(w, out, "--- PASS")
	return run, ""
}

func TestEachMistakeInTheManualIsCaught(t *testing.T) {
	root, w := checkout(t), userModule(t)
	const source = "tests/toolchain/testdata/mistakes/mistakes_test.go"
	w.write("mistakes/mistakes_test.go", root.read(source))
	mistakes := readMistakes(root.read(source))

	_, table, found := strings.Cut(root.read("docs/ownership.md"), "| Mistake | Command | What it prints |\n|---|---|---|\n")
	require.True(t, found)
	table, _, _ = strings.Cut(table, "\n\n")
	checkers := make(map[string]checker)
	for row := range strings.SplitSeq(table, "\n") {
		cells := strings.Split(strings.Trim(row, "| "), " | ")
		require.Len(t, cells, 3, row)
		name, command, texts := cells[0], cells[1], regexp.MustCompile("`([^`]+)`").FindAllStringSubmatch(cells[2], -1)
		require.NotEmpty(t, mistakes[name], "no function makes the mistake %q", name)
		require.NotEmpty(t, texts, row)
		reason := ""
		if checkers[command] == nil {
			checkers[command], reason = newChecker(w, command)
		}
		for _, m := range mistakes[name] {
			t.Run(m.function, func(t *testing.T) {
				if reason != "" {
					t.Skip(reason)
				}
				out, err := checkers[command](m.function)
				require.Error(t, err, out)
				for _, text := range texts {
					assert.Contains(t, out, text[1])
				}
				require.NotEmpty(t, m.named)
				for _, place := range m.named {
					assert.Regexp(t, place+`\b`, out)
				}
			})
		}
	}
}
