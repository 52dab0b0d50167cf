package main

import (
	"bufio"
	"io"
	"net/http/httptest"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/examples/guide/after"
	"github.com/bufsmith/bufsmith/examples/guide/before"
	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

func TestBothProgramsAgree(t *testing.T) {
	for _, c := range []struct {
		input string
		size  int
		err   error
	}{
		{"", 0, nil},
		{"one\n\nno newline", 15 + 3*4, nil},
		{strings.Repeat("line\n", 5000), 5000 * 9, nil},
		{"short\n" + strings.Repeat("x", 70_000), 10, bufio.ErrBufferFull},
	} {
		var want, got strings.Builder
		require.ErrorIs(t, before.Relay(&want, strings.NewReader(c.input)), c.err)
		require.ErrorIs(t, after.Relay(t.Context(), bytebuf.NewTestAllocator(t), &got, strings.NewReader(c.input)), c.err)
		assert.Equal(t, c.size, want.Len())
		assert.Equal(t, want.String(), got.String())
	}
}

func TestFailedDestinationLeaksNothing(t *testing.T) {
	r, w := io.Pipe()
	require.NoError(t, r.Close())
	err := after.Relay(t.Context(), bytebuf.NewTestAllocator(t), w, strings.NewReader(strings.Repeat("line\n", 5000)))
	assert.ErrorIs(t, err, io.ErrClosedPipe)
}

func TestStalledDestinationStopsAtTheCap(t *testing.T) {
	const lines, length = 1000, 60_000
	a, err := newAllocator()
	require.NoError(t, err)
	r, w := io.Pipe()
	go func() {
		w.CloseWithError(after.Relay(t.Context(), a, w, strings.NewReader(strings.Repeat(strings.Repeat("x", length-1)+"\n", lines))))
	}()
	require.Eventually(t, func() bool { return a.Stats().Direct.Waiters == 1 }, time.Minute, time.Millisecond)
	assert.EqualValues(t, 32<<20, a.Stats().Direct.ReservedBytes)

	page := httptest.NewRecorder()
	debugHandler(a).ServeHTTP(page, httptest.NewRequest("GET", "/debug/bytebuf", nil))
	assert.Contains(t, page.Body.String(), "100% of 16 MiB used")

	n, err := io.Copy(io.Discard, r)
	require.NoError(t, err)
	assert.EqualValues(t, lines*(4+length), n)
	assert.NoError(t, a.Close())
}

// words returns some text with single spaces, so that a quotation may be indented differently.
func words(text string) string { return strings.Join(strings.Fields(text), " ") }

func read(t *testing.T, name string) string {
	content, err := os.ReadFile(name)
	require.NoError(t, err)
	return string(content)
}

func TestGuideQuotesThisCode(t *testing.T) {
	var code string
	for _, name := range []string{"main.go", "before/relay.go", "after/relay.go", "after/relay_test.go"} {
		code += read(t, name)
	}
	blocks := regexp.MustCompile("(?s)```go\\s(.*?)```").FindAllStringSubmatch(read(t, "../../docs/guide.md"), -1)
	require.NotEmpty(t, blocks)
	for _, block := range blocks {
		assert.Contains(t, words(code), words(block[1]))
	}
}
